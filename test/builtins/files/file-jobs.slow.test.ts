import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { databaseUrl } from '../../support/database.js';
import { properties, testRuntime } from '../../support/runtime.js';
import { scratchFile, type Properties } from './artifact-harness.js';

const artifact = (tag: string, ref: string, values: Properties) =>
  `<${tag} ref="${ref}">${properties(values)}</${tag}>`;
const csvRows = (count: number) =>
  `id,name\n${Array.from({ length: count }, (_, id) => `${id},"né ${id}, x"\n`).join('')}`;
const text = (path: string) => readFileSync(path, 'utf8');
const skipAll = '<skippable-exception-classes><include class="java.lang.Exception"/></skippable-exception-classes>';

function copyChunk(input: Properties, output: Properties, { writer = 'csvWriter', processor = '', rules = '' } = {}) {
  const parts = [artifact('reader', 'csvReader', input), processor, artifact('writer', writer, output), rules];
  return `<chunk item-count="10">${parts.join('')}</chunk>`;
}

function partitionedCopy(mapper: string, values: Properties, folder: string, attributes = '') {
  const output = { path: join(folder, "#{partitionPlan['partition']}.csv"), header: 'false' };
  const partition = `<partition>${artifact('mapper', mapper, values)}</partition>`;
  return `<step id="copy" ${attributes}>${copyChunk({ path: "#{partitionPlan['path']}" }, output)}${partition}</step>`;
}

/** Runs or restarts the job in a process that dies at a point. False when the job ended before that point. */
async function killedAt(killAt: number | string, project: { projectDir: string; schema: string }, restart?: number) {
  const { projectDir, schema } = project;
  const options = { database: databaseUrl, projectDir, schema, logger: false, partitionThreads: 0 };
  const script = fileURLToPath(new URL('run-until-killed.js', import.meta.url));
  const order = JSON.stringify({ options, job: 'copy', restart, killAt });
  const [code, signal] = await once(spawn(process.execPath, [script, order], { stdio: 'inherit' }), 'exit');
  expect(signal ?? code).toBeOneOf(['SIGKILL', 0]);
  return signal !== null;
}

const manual = properties({ 'batchwright.recovery': 'manual' });

test.each<[string, string, Properties, string]>([
  ['csvWriter', 'out.csv', {}, 'after rename'],
  ['jsonLinesWriter', 'out.jsonl.gz', {}, 'before rename'],
  ['xlsxWriter', 'out.xlsx', { maxRows: '120' }, 'after rename'],
  ['fixedWidthWriter', 'out.txt', { fields: 'id:5:zero,name:12', encoding: 'utf-16' }, 'after datasync'],
])('%s, killed at random points, ends with the output of a clean run', async (writer, name, values, lastPoint) => {
  const [path, clean] = [scratchFile(undefined, name), scratchFile(undefined, name)];
  const input = { path: scratchFile(csvRows(300)) };
  const job = (output: string) =>
    `${manual}<step id="copy">${copyChunk(input, { ...values, path: output }, { writer })}</step>`;
  const project = await testRuntime({ jobs: { copy: job(path), clean: job(clean) }, start: false });

  let last: number | undefined;
  for (const point of [
    ...fc.sample(fc.noBias(fc.integer({ min: 5, max: 50 })), { seed: name.length, numRuns: 2 }),
    lastPoint,
  ]) {
    expect(await killedAt(point, project, last), `killed at ${point}`).toBe(true);
    expect(readdirSync(dirname(path)).includes(name)).toBe(point === 'after rename');
    last = (last ?? 0) + 1;
  }
  await project.runtime.start();
  expect(await project.rerun({ executionId: last! })).toMatchObject({ batchStatus: 'COMPLETED' });
  await project.run('clean');
  const content = (file: string) => (name.endsWith('.gz') ? gunzipSync(readFileSync(file)) : readFileSync(file));
  expect(content(path).toString('latin1')).toBe(content(clean).toString('latin1'));
  expect(content(path).length).toBeGreaterThan(4000);
  expect(readdirSync(dirname(path))).toEqual([name]);
});

test('a killed step keeps its list of files, whatever has arrived since', async () => {
  const [inputs, outputs] = [dirname(scratchFile('id\n1\n', 'b.csv')), dirname(scratchFile())];
  const copy = manual + partitionedCopy('filesMapper', { path: join(inputs, '*.csv') }, outputs);
  const project = await testRuntime({ jobs: { copy }, start: false });
  expect(await killedAt('after write', project)).toBe(true);
  writeFileSync(join(inputs, 'a.csv'), 'id\n2\n');
  await project.runtime.start();
  expect(await project.rerun({ executionId: 1 })).toMatchObject({ batchStatus: 'COMPLETED' });
  expect(readdirSync(outputs).map((name) => text(join(outputs, name)))).toEqual(['1\n']);
});

test('a completed step that runs again splits the file as it now is', async () => {
  const [path, outputs] = [scratchFile(csvRows(5)), dirname(scratchFile())];
  const step = partitionedCopy('fileRangeMapper', { path, partitions: '2' }, outputs, 'allow-start-if-complete="true"');
  const { run, rerun } = await testRuntime({
    jobs: { copy: step.replace('<partition>', '<fail on="*"/><partition>') },
  });
  const first = await run('copy');
  writeFileSync(path, csvRows(95));
  expect((await rerun(first)).steps).toMatchObject([{ batchStatus: 'COMPLETED', metrics: { readCount: 95 } }]);
  expect(`id,name\n${text(join(outputs, '0.csv'))}${text(join(outputs, '1.csv'))}`).toBe(csvRows(95));
});

test('a bad line fails the job, and a restart after its correction completes the output', async () => {
  const [input, path] = [scratchFile(csvRows(40).replace('25,', '25,,')), scratchFile()];
  const { run, rerun } = await testRuntime({
    jobs: { copy: `<step id="copy">${copyChunk({ path: input }, { path })}</step>` },
  });
  const failed = await run('copy');
  expect(failed.error?.message).toContain(`${input}:27:`);
  writeFileSync(input, csvRows(40));
  expect((await rerun(failed)).steps).toMatchObject([{ batchStatus: 'COMPLETED', metrics: { readCount: 20 } }]);
  expect(text(path)).toBe(csvRows(40));
});

test('skipping every error passes over a bad record, but not an ambiguous one', async () => {
  const input = {
    path: scratchFile('day\nnever\n03/04/2027\n'),
    types: 'day:date',
    dateFormat: "#{jobParameters['format']}",
  };
  const path = scratchFile();
  const { run } = await testRuntime({
    jobs: { copy: `<step id="copy">${copyChunk(input, { path }, { rules: skipAll })}</step>` },
  });
  expect((await run('copy')).error?.message).toMatch(/:3: .*"dateFormat"/);
  expect((await run('copy', { format: 'dd/MM/yyyy' })).steps).toMatchObject([{ metrics: { readSkipCount: 1 } }]);
  expect(text(path)).toBe('day\n2027-04-03\n');
});

test('a rollback and retry neither loses nor doubles a line', async () => {
  const path = scratchFile();
  const rules = '<retryable-exception-classes><include class="RangeError"/></retryable-exception-classes>';
  const chunk = copyChunk(
    { path: scratchFile(csvRows(40)) },
    { path },
    { processor: '<processor ref="flaky"/>', rules },
  );
  const failures = new Set(['3', '25']);
  const processItem = (item: { id: string }) => {
    if (failures.delete(item.id)) throw new RangeError('once');
    return item;
  };
  const { run } = await testRuntime({
    jobs: { copy: `<step id="copy">${chunk}</step>` },
    artifacts: { flaky: () => ({ processItem }) },
  });
  expect((await run('copy')).steps).toMatchObject([{ metrics: { rollbackCount: 2 } }]);
  expect(text(path)).toBe(csvRows(40));
});

test('a long run of rejected records is committed in chunks, and a restart goes on amid it', async () => {
  const input = { path: scratchFile(`id\n${'x\n'.repeat(25)}"unclosed\n`), types: 'id:integer', onError: 'reject' };
  const { run, rerun } = await testRuntime({
    jobs: { copy: `<step id="copy">${copyChunk(input, { path: scratchFile() })}</step>` },
  });
  const failed = await run('copy');
  expect(failed.steps).toMatchObject([{ batchStatus: 'FAILED', metrics: { rejectCount: 20, commitCount: 2 } }]);
  writeFileSync(input.path, `id\n${'x\n'.repeat(25)}1234567890\n`);
  expect((await rerun(failed)).steps).toMatchObject([
    { batchStatus: 'COMPLETED', metrics: { rejectCount: 5, writeCount: 1 } },
  ]);
});

test('a trailer that does not match fails a partitioned step, and no partition writes', async () => {
  const [path, outputs] = [scratchFile(`${csvRows(40)}T,41\n`), dirname(scratchFile())];
  const input = { path: "#{partitionPlan['path']}", trailerCount: '2' };
  const output = { path: join(outputs, "#{partitionPlan['partition']}.csv") };
  const partition = `<partition>${artifact('mapper', 'fileRangeMapper', { path, partitions: '3' })}</partition>`;
  const { run } = await testRuntime({
    jobs: { copy: `<step id="copy">${copyChunk(input, output)}${partition}</step>` },
    partitionThreads: 0,
  });
  expect((await run('copy')).error?.message).toMatch(/counts 41 records, but the file has 40/);
  expect(readdirSync(outputs)).toEqual([]);
  writeFileSync(path, `${csvRows(40)}T,40\n`);
  expect((await run('copy')).steps).toMatchObject([{ batchStatus: 'COMPLETED', metrics: { writeCount: 40 } }]);
});
