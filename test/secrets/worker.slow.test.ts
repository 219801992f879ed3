import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { webhookServer } from '../monitoring/monitored-jobs.js';
import { cliProject } from '../support/cli.js';
import { placesOf } from '../support/places-of.js';
import { properties } from '../support/runtime.js';
import { until } from '../support/until.js';

const oldKey = 'the first key of these tests';
const newKey = 'the second key of these tests';

test("what a worker's job process throws or prints as an error reaches no log, ledger or webhook", async () => {
  const { url, posts } = await webhookServer();
  const project = cliProject({
    env: { CRM_TOKEN: 'tok-LEAK-12345', BATCHWRIGHT_ALERT_WEBHOOK: url, BATCHWRIGHT_SECRET_KEY: oldKey },
    jobs: { j: '<step id="s"><batchlet ref="Crm"/></step>' },
    files: {
      'jobs/Crm.js': `export default class {
        constructor(context) { this.parameters = context.job?.parameters ?? context.properties; }
        process() {
          const { password } = this.parameters;
          console.error('printed', process.env.CRM_TOKEN, password);
          setTimeout(() => console.error('later', password), 50);
          throw new Error(['401', process.env.CRM_TOKEN, password, password.length, process.env.BATCHWRIGHT_SECRET_KEY].join());
        }
        timeout() { this.process(); }
      }`,
    },
  });
  const worker = await project.worker();
  await project.run('start', 'j', 'password=LEAK-1', '--detach');
  await project.run('timer', 'add', 'cb', 'password=LEAK-2', '--callback', 'Crm', '--in', '1s', '--retry', '0');
  await until(() => posts.length === 2 && worker.stderr.match(/later/g)?.length === 2);

  for (const { body } of posts) expect(JSON.stringify(body)).toContain('401,********,********,6,********');
  expect(worker.stderr).toContain('printed ********');
  expect(worker.stderr + (await project.run('alerts')).stdout).not.toContain('LEAK');
  expect(await placesOf(project.schema, 'LEAK')).toEqual([]);
});

test('a run that is handed over goes on under a new key, with partitions in threads', async () => {
  const first = cliProject({
    env: { BATCHWRIGHT_SECRET_KEY: oldKey },
    jobs: {
      j: `<step id="s">
        <batchlet ref="Part">${properties({ apiKey: "#{partitionPlan['apiKey']}" })}</batchlet>
        <partition><mapper ref="Plan"/></partition>
      </step>`,
    },
    files: {
      'jobs/Plan.js': `export default class {
        mapPartitions() { return { partitionProperties: [{ apiKey: 'LEAK-own' }, { apiKey: 'LEAK-own' }] }; }
      }`,
      'jobs/Part.js': `import { once } from 'node:events';
      import { writeFileSync } from 'node:fs';
      export default class {
        constructor(context) { this.context = context; }
        async process() {
          const { job, properties, signal } = this.context;
          if (job.parameters.password + properties.apiKey !== 'LEAK-1LEAK-own') throw new Error('other values');
          writeFileSync('begun', '');
          if (job.executionId === 1 && !signal.aborted) await once(signal, 'abort');
        }
      }`,
    },
  });
  const { projectDir, schema } = first;
  const withKeys = (key?: string, previous?: string) =>
    cliProject({
      projectDir,
      schema,
      env: { BATCHWRIGHT_SECRET_KEY: key, BATCHWRIGHT_PREVIOUS_SECRET_KEYS: previous },
    });
  const worker = await first.worker('--grace', '0s');
  await first.run('start', 'j', 'password=LEAK-1', '--detach');
  await until(() => existsSync(join(projectDir, 'begun')));
  expect(await placesOf(schema, 'LEAK')).toEqual([]);
  await worker.kill();

  const refused = await withKeys(newKey).run('secrets', 'encrypt');
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining('BATCHWRIGHT_PREVIOUS_SECRET_KEYS')]);
  expect((await withKeys(newKey, oldKey).run('secrets', 'encrypt')).stdout).toContain('of 2 executions');
  await withKeys(newKey).worker();
  const ended = await until(async () => {
    const execution = await withKeys().json('status', 2);
    return execution.endTime && execution;
  });
  expect(ended).toMatchObject({ batchStatus: 'COMPLETED', parameters: { password: '********' } });
});

test('a usage error does not quote a secret argument', async () => {
  const { stderr } = await cliProject().run('restart', 'password=LEAK-misplaced');
  expect(stderr).toContain("'password=********' is invalid");
});
