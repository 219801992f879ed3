import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type JobStatus, openProject, type ValidationResult } from 'batchwright';
import { expect, test } from 'vitest';
import { cliProject } from '../support/cli.js';
import { query, uniqueName } from '../support/database.js';
import { tempFolder, writeFiles } from '../support/folder.js';
import { jobXml, testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';

const job = (calls: string, top = '') => `import { defineJob, csvReader, postgresWriter } from 'batchwright';
  import { existsSync, writeFileSync } from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { threadId } from 'node:worker_threads';
  ${top}
  export default defineJob()${calls};`;
const says = (text: string) => job(`.batchlet('a', () => '${text}')`);
/** Code that says it has arrived, and waits for the file `go`. */
const gate = (dir: string) =>
  `writeFileSync(${JSON.stringify(join(dir, 'waiting'))}, ''); while (!existsSync(${JSON.stringify(join(dir, 'go'))})) await sleep(20);`;
const sql = `<step id="a"><batchlet ref="sqlBatchlet"><properties><property name="sql" value="select 1"/></properties></batchlet></step>`;

test('validate names the file and line of each fault, and jobs lists the broken among the sound', async () => {
  const { json } = cliProject({
    files: {
      'jobs/sound.job.mjs': says('OK'),
      'jobs/sub/target.job.ts': job(`\n.batchlet('a', () => {})\n.batchlet('report', () => {}, { next: 'reprot' })`),
      'jobs/syntax.job.mts': '\nexport default (',
      'jobs/throws.job.js': job('', `throw new Error('at the top');`),
      'jobs/dropped.job.ts': `${says('A').replace('export default', 'const job =')} job.batchlet('b', () => {}); export default job;`,
      'jobs/exits.job.ts': 'process.exit(3);',
      'jobs/named.job.ts': says('A').replace('export default', 'export const mine ='),
      'jobs/twice.job.ts': says('A'),
      'jobs/artifact.job.ts': 'export default class Artifact { process() {} }',
    },
    jobs: { twice: sql, artifact: sql },
  });
  const results = await json<ValidationResult[]>('validate');
  expect(results.map(({ file, problems: [first] }) => [file, first?.code, first?.line])).toEqual([
    ['jobs/artifact.xml', undefined, undefined],
    ['jobs/dropped.job.ts', 'INVALID_JOB_OPTION', 6],
    ['jobs/exits.job.ts', 'MODULE_FAILED', undefined],
    ['jobs/named.job.ts', 'NOT_A_JOB', undefined],
    ['jobs/sound.job.mjs', undefined, undefined],
    ['jobs/syntax.job.mts', 'MODULE_SYNTAX', 2],
    ['jobs/sub/target.job.ts', 'JSL_UNKNOWN_TARGET', 8],
    ['jobs/throws.job.js', 'MODULE_FAILED', 5],
    ['jobs/twice.job.ts', 'DUPLICATE_JOB', undefined],
    ['jobs/twice.xml', 'DUPLICATE_JOB', undefined],
  ]);
  const sound = (await json<JobStatus[]>('jobs')).filter(({ problems }) => problems.length === 0);
  expect(sound.map(({ name }) => name)).toEqual(['artifact', 'sound']);
});

test('describe gives the graph of a module that nothing has loaded yet', async () => {
  const { jobs } = await openProject({ projectDir: tempFolder({ 'jobs/a.job.ts': says('A') }) });
  expect(jobs.describe('a').outline?.elements).toMatchObject([{ id: 'a', type: 'batchlet' }]);
});

test('an XML job loads no job module, and one that blocks holds up no other job or timer of a worker', async () => {
  const marks = tempFolder();
  const blocker = job('', `writeFileSync(${JSON.stringify(join(marks, 'loaded'))}, ''); for (;;);`);
  const { json, run, worker, projectDir, schema } = cliProject({
    files: { 'jobs/blocks.job.ts': blocker, 'jobs/typed.job.ts': says('TYPED') },
    jobs: { plain: sql },
  });
  expect((await json('start', 'plain')).batchStatus).toBe('COMPLETED');
  expect(existsSync(join(marks, 'loaded'))).toBe(false);

  await worker();
  const { operator, runtime } = await testRuntime({ projectDir, schema, start: false });
  let isRefused = false;
  const refusal = operator.start('blocks').catch((error: Error) => ((isRefused = true), error.message));
  await runtime.timers.create({ id: 'soon', job: 'typed', schedule: { at: new Date() } });
  const fired = await until(async () => (await operator.listExecutions({ job: 'typed' }))[0]);
  expect((await operator.waitFor(fired.executionId)).steps[0].exitStatus).toBe('TYPED');
  expect(isRefused).toBe(false);
  expect(await refusal).toMatch(/blocks.job.ts: this module did not load within 15 seconds/);
  expect((await run('start', 'plain')).code).toBe(0);
});

test('a run takes an edit that came before its start, of an import too, and not one that came after', async () => {
  const marks = tempFolder();
  const version = (text: string) =>
    job(
      `.batchlet('wait', async () => { ${gate(marks)} }).batchlet(last, () => '${text}')`,
      `import { last } from './last.js';`,
    );
  const files = { 'jobs/a.job.ts': version('QUEUED'), 'jobs/last.ts': `export const last = 'b';` };
  const { worker, projectDir, schema } = cliProject({ files });
  const { operator, run } = await testRuntime({ projectDir, schema, start: false });
  const id = await operator.start('a');
  writeFiles(projectDir, { 'jobs/a.job.ts': version('STARTED') });
  await worker();
  await until(() => existsSync(join(marks, 'waiting')));
  writeFiles(projectDir, { 'jobs/a.job.ts': version('LATER') });
  writeFiles(marks, { go: '' });
  expect((await operator.waitFor(id)).steps[1].exitStatus).toBe('STARTED');
  expect((await run('a')).steps[1]).toMatchObject({ stepName: 'b', exitStatus: 'LATER' });
  writeFiles(projectDir, { 'jobs/last.ts': `export const last = 'renamed';` });
  expect((await run('a')).steps[1].stepName).toBe('renamed');
});

test('a job whose worker is killed goes on under another, with each row once', async () => {
  const [marks, table] = [tempFolder(), uniqueName()];
  await query(`create table ${table} (id integer)`);
  const load = `.chunk('load', { reader: csvReader({ path: 'in.csv' }), writer: postgresWriter({ table: '${table}' }),
    processor: async (row) => { if (row.id === '55') { ${gate(marks)} } return row; } })`;
  const rows = Array.from({ length: 100 }, (_, n) => n + 1);
  const { worker, projectDir, schema } = cliProject({
    files: { 'jobs/a.job.ts': job(load), 'in.csv': `id\n${rows.join('\n')}\n` },
    env: { BATCHWRIGHT_LEASE: '3s' },
  });
  const { operator } = await testRuntime({ projectDir, schema, start: false });
  const first = await worker();
  const id = await operator.start('a');
  await until(() => existsSync(join(marks, 'waiting')));
  await first.kill('SIGKILL');
  writeFiles(marks, { go: '' });
  await worker();
  await until(async () => (await operator.listExecutions({ status: 'COMPLETED' }))[0]);
  expect((await operator.getJobExecution(id)).batchStatus).toBe('FAILED');
  expect((await query(`select id from ${table} order by id`)).map((row) => row.id)).toEqual(rows);
});

test('partitions run on threads, and refuse to go on there with other code than their step has', async () => {
  const marks = tempFolder();
  const version = (text: string) =>
    job(`.batchlet('wait', async () => { ${gate(marks)} }).batchlet('parts',
      ({ partitionPlan }) => ['${text}', partitionPlan('n'), threadId > 0].join(), { partition: { plan: [{ n: 1 }, { n: 2 }] } })`);
  const { json, projectDir } = cliProject({ files: { 'jobs/a.job.ts': version('old') } });
  const running = json('start', 'a');
  await until(() => existsSync(join(marks, 'waiting')));
  writeFiles(projectDir, { 'jobs/a.job.ts': version('new') });
  writeFiles(marks, { go: '' });
  const { executionId, error } = await running;
  expect(error?.code).toBe('JOB_CHANGED');
  const { steps } = await json('restart', executionId);
  expect(steps[0].partitions.map(({ exitStatus }) => exitStatus)).toEqual(['new,1,true', 'new,2,true']);
});

test("other workers take a job's partitions, also of one in the configuration file", async () => {
  const marks = tempFolder();
  const meet = `async ({ step }) => { writeFileSync(${JSON.stringify(marks)} + '/' + step.partition, String(process.pid)); ${gate(marks)} }`;
  const { worker, projectDir, schema } = cliProject({
    files: {
      'src/spread.ts': job(`.batchlet('a', ${meet}, { partition: { partitions: 20 } })`),
      'batchwright.config.ts': `import spread from './src/spread.js'; export default { jobs: { spread } };`,
      'jobs/other.xml': jobXml('other', sql),
    },
  });
  const { operator } = await testRuntime({ projectDir, schema, start: false });
  await Promise.all([worker(), worker()]);
  const id = await operator.start('spread');
  const pids = () =>
    Array.from({ length: 20 }, (_, n) => join(marks, String(n)))
      .filter((path) => existsSync(path))
      .map((path) => readFileSync(path, 'utf8'));
  await until(() => new Set(pids().filter(Boolean)).size > 1);
  writeFiles(marks, { go: '' });
  expect((await operator.waitFor(id)).batchStatus).toBe('COMPLETED');
});
