import { createRuntime } from 'batchwright';
import { expect, onTestFinished, test } from 'vitest';
import { databaseUrl, query, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folder.js';
import { testRuntime } from '../support/runtime.js';

const jobs = { hello: '<step id="only"><batchlet ref="hello"/></step>' };
const artifacts = { hello: () => ({ process: () => 'DONE' }) };
const open = (schema: string, database = databaseUrl) =>
  createRuntime({ database, schema, projectDir: tempFolder(), logger: false });

async function plainRole(): Promise<{ role: string; url: string }> {
  const role = uniqueName('role');
  await query(`create role ${role} login password 'plain'`);
  return { role, url: databaseUrl.replace(/\/\/[^@]*@/, `//${role}:plain@`) };
}

test('of runtimes that race to set a schema up, one does, and all can use it', async () => {
  const schema = uniqueName();
  const runtimes = await Promise.all(Array.from({ length: 4 }, () => open(schema)));
  onTestFinished(async () => void (await Promise.all(runtimes.map((runtime) => runtime.close()))));
  expect(runtimes.filter(({ migration }) => migration.applied.length > 0)).toHaveLength(1);
  for (const { operator } of runtimes) expect(await operator.listExecutions()).toEqual([]);
});

test('setting up another schema does not disturb a worker, and a newer schema is refused', async () => {
  const { run, schema } = await testRuntime({ jobs, artifacts });
  await run('hello');
  await (await open(uniqueName('Odd-Name'))).close();
  expect((await run('hello')).batchStatus).toBe('COMPLETED');
  expect(process.exitCode).toBeUndefined();

  await query(`insert into ${schema}.schema_version (version) values (9999)`);
  await expect(open(schema)).rejects.toMatchObject({
    code: 'SCHEMA_TOO_NEW',
    message: expect.stringContaining('9999'),
  });
});

test('a migration that fails leaves nothing behind', async () => {
  const schema = uniqueName();
  await query(`create schema ${schema}; create table ${schema}.step_execution (mine text)`);
  await expect(open(schema)).rejects.toMatchObject({ code: 'MIGRATION_FAILED' });
  expect(await query('select tablename from pg_tables where schemaname = $1', [schema])).toEqual([
    { tablename: 'step_execution' },
  ]);
});

test('a role that only owns its schema can set it up, and run and cut off jobs', async () => {
  const { role, url } = await plainRole();
  const schema = uniqueName();
  await expect(open(schema, url)).rejects.toThrow('create the schema with this role as its owner');
  await query(`create schema ${schema} authorization ${role}`);

  const { run } = await testRuntime({
    database: url,
    schema,
    jobs: {
      ...jobs,
      slow: `<properties><property name="batchwright.timeout" value="500ms"/><property name="batchwright.timeoutGrace" value="1ms"/></properties><step id="only"><batchlet ref="slow"/></step>`,
    },
    artifacts: {
      ...artifacts,
      slow: ({ db }) => ({
        process: () => db.transaction(() => db.query('select 1').then(() => new Promise(() => {}))),
      }),
    },
  });
  expect((await run('hello')).batchStatus).toBe('COMPLETED');
  expect(await run('slow')).toMatchObject({ batchStatus: 'FAILED', interruption: 'timeout' });
});
