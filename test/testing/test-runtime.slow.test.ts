import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ArtifactContext, Decider } from 'batchwright';
import { createTestRuntime, fakeReader, fakeWriter, type TestRuntimeOptions } from 'batchwright/testing';
import { expect, onTestFinished, test } from 'vitest';
import { webhookServer } from '../monitoring/monitored-jobs.js';
import { createDatabase, databaseUrl } from '../support/database.js';
import { tempFolder } from '../support/folder.js';
import { jobXml, properties } from '../support/runtime.js';

const files = {
  'jobs/orders.xml': jobXml(
    'orders',
    `${properties({ table: 'orders', note: 'a\t"b" & <c>' })}
     <listeners><listener ref="sendMail"/></listeners>
     <flow id="all" next="mail">
       <step id="load" next="copy">
         <chunk item-count="2">
           <reader ref="com.acme.OrderReader"/>
           <processor ref="double"/>
           <writer ref="postgresWriter">${properties({ table: "#{jobProperties['table']}" })}</writer>
         </chunk>
         <fail on="*NEVER*"/>
       </step>
       <step id="copy">
         <batchlet ref="sqlBatchlet">${properties({ sql: 'create table orders as select 7 as n', datasource: 'warehouse' })}</batchlet>
       </step>
     </flow>
     <step id="mail"><batchlet ref="sendMail"/></step>`,
  ),
  'jobs/mail.xml': jobXml('mail', '<step id="mail"><batchlet ref="sendMail"/></step>'),
  'jobs/SendMail.ts': `export default class { constructor() { throw new Error('real mail'); } }`,
  'jobs/Double.ts': `export default class {
    constructor(private readonly context: import('batchwright').ArtifactContext) {}
    processItem({ n }: { n: number }) {
      if (n > 0) return { n: n * 2 };
      this.context.log.warn('not positive');
      this.context.reject({ n }, new Error('not positive'));
    }
  }`,
};
const numbers = (...values: number[]) => values.map((n) => ({ n }));

async function kitFor({ more, ...options }: TestRuntimeOptions & { more?: Record<string, string> } = {}) {
  const projectDir = tempFolder({ ...files, ...more });
  const kit = await createTestRuntime({ projectDir, database: databaseUrl, ...options });
  onTestFinished(kit.close);
  return { ...kit, projectDir };
}

test('a job runs with fakes, fails, and restarts from its checkpoint', async () => {
  const fakes = { orderReader: fakeReader([...numbers(1, 2), new Error('torn')]), SendMail: { process: () => 'SENT' } };
  const kit = await kitFor({ fakes });
  await kit.db.query('create table orders (n integer)');

  const failed = await kit.runJob('orders');
  expect(failed).toMatchObject({ batchStatus: 'FAILED', error: { message: 'torn' } });
  kit.fake('orderReader', fakeReader(numbers(1, 2, 3)));
  expect((await kit.restartJob(failed)).steps.at(-1)).toMatchObject({ exitStatus: 'SENT' });

  expect((await kit.db.query('select n from orders order by n')).rows).toEqual(numbers(2, 4, 6));
  expect((await kit.datasource('warehouse').query('select n from orders')).rows).toEqual(numbers(7));
  kit.fake('SendMail', undefined);
  expect((await kit.runJob('mail')).error?.message).toBe('real mail');
});

test("one step runs alone, with the job's properties and its own lines in errors", async () => {
  const writer = fakeWriter();
  class Reader {
    items = numbers(1, 0);
    constructor({ job }: ArtifactContext) {
      expect([job.jobName, job.properties.note]).toEqual(['orders', 'a\t"b" & <c>']);
    }
    readItem = () => this.items.shift();
  }
  const kit = await kitFor({ fakes: { OrderReader: Reader, postgresWriter: writer } });

  expect(await kit.runStep('orders', 'load')).toMatchObject({
    batchStatus: 'COMPLETED',
    metrics: { readCount: 2, writeCount: 1 },
    logs: [{ message: 'not positive' }],
    rejects: [{ item: { n: 0 } }],
  });
  expect(writer.items).toEqual(numbers(2));
  kit.fake('double', {});
  expect((await kit.runStep('orders', 'load')).error?.message).toMatch(/^jobs.orders.xml:7: double has no processItem/);
  await expect(kit.runStep('orders', 'laod')).rejects.toThrow('has no step "laod". Did you mean "load"?');
});

test('one artifact of any kind runs with a real context', async () => {
  const kit = await kitFor();
  const file = { properties: { path: join(kit.projectDir, '#{out}.csv') } };

  expect(await kit.runProcessor('double', numbers(1, 0, 2))).toMatchObject({ items: numbers(2, 4), rejects: [{}] });
  expect(await kit.runWriter('csvWriter', numbers(1, 2), file)).toMatchObject({ batchStatus: 'COMPLETED' });
  expect(readFileSync(file.properties.path, 'utf8')).toMatch(/^n\s+1\s+2\s+$/);
  expect((await kit.runReader('csvReader', file)).items).toEqual([{ n: '1' }, { n: '2' }]);
  await kit.runBatchlet('sqlBatchlet', { properties: { sql: 'create table made as select 1 as n' } });

  class ByCount implements Decider {
    constructor(private readonly context: ArtifactContext) {}
    async decide() {
      const { db, job, property } = this.context;
      return `${(await db.query('select from made')).rowCount} ${job.parameters.day} ${property.integer('limit')}`;
    }
  }
  const options = { parameters: { day: 'Monday' }, properties: { limit: '5' } };
  expect(await kit.runArtifact(ByCount, (decider) => decider.decide(), options)).toBe('1 Monday 5');
  await expect(kit.runArtifact('sendMail', () => 'unreached')).rejects.toThrow('real mail');
  expect((await kit.runBatchlet('nowhere')).error?.code).toBe('ARTIFACT_NOT_FOUND');
});

test('moving the clock fires timers, and waits for their jobs and callbacks', async () => {
  const days: unknown[] = [];
  const sendMail = ({ job }: ArtifactContext) => ({ process: () => void days.push(job.parameters.scheduledDate) });
  const kit = await kitFor({
    now: '2030-01-04T00:00Z',
    fakes: { sendMail, probe: { timeout: () => days.push('call') } },
  });
  await kit.timers.create({ id: 'weekdays', job: 'mail', schedule: { cron: '0 2 * * 1-5', timezone: 'UTC' } });
  await kit.timers.create({ id: 'once', callback: 'probe', schedule: { in: '2d' } });

  await kit.clock.advance('4d');

  expect(days).toEqual(['2030-01-04', 'call', '2030-01-07']);
});

test("the project's databases and webhook are left alone, and nothing remains after close", async () => {
  const [real, forTests, { url, posts }] = [await createDatabase(), await createDatabase(), await webhookServer()];
  const env = `DATABASE_URL=${real}\nBATCHWRIGHT_DATASOURCE_WAREHOUSE=${real}\nBATCHWRIGHT_ALERT_WEBHOOK=${url}
    BATCHWRIGHT_SCHEMA=real\nBATCHWRIGHT_TEST_DATABASE_URL=${forTests}`;
  const kit = await kitFor({ database: undefined, more: { '.env': env } });
  expect(await kit.runStep('orders', 'copy')).toMatchObject({ batchStatus: 'COMPLETED' });
  await kit.runJob('mail');
  expect(await kit.alerts.list()).toMatchObject([{ kind: 'job-failed', deliveries: [] }]);
  await kit.close();

  const onlooker = await kitFor({ datasources: { real, forTests } });
  const schemas = `select nspname from pg_namespace where nspname !~ '^(pg_|information_schema|public)'
    union select tablename from pg_tables where schemaname = 'public'`;
  for (const name of ['real', 'forTests']) expect((await onlooker.datasource(name).query(schemas)).rows).toEqual([]);
  expect(posts).toEqual([]);
});

test('a misspelt fake is refused before the real artifact can run', async () => {
  await expect(kitFor({ fakes: { sendMial: {} } })).rejects.toThrow('Did you mean "sendMail"?');
});
