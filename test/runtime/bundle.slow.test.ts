import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build, type BuildOptions } from 'esbuild';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/process/package-path.js';
import { databaseUrl, query, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folder.js';

const application = `
  import { createRuntime, nextTimeouts } from 'batchwright';
  async function main() {
    const runtime = await createRuntime(JSON.parse(process.argv[2]));
    await runtime.start();
    const execution = await runtime.operator.waitFor(await runtime.operator.start('load'));
    console.log(JSON.stringify({ execution, hashed: nextTimeouts({ cron: 'H 3 * * *' }, { count: 1 }).length }));
    await runtime.close();
  }
  main().catch((error) => {
    console.log(JSON.stringify({ code: error.code, message: error.message }));
    process.exit();
  });`;

const loadJob = (table: string): string => `
  <job id="load"><step id="load">
    <chunk>
      <reader ref="csvReader"><properties>
        <property name="path" value="#{partitionPlan['path']}"/><property name="encoding" value="windows-1250"/>
      </properties></reader>
      <writer ref="postgresWriter"><properties><property name="table" value="${table}"/></properties></writer>
      <skippable-exception-classes><include class="BadRecordError"/></skippable-exception-classes>
    </chunk>
    <partition><plan partitions="2">
      <properties partition="0"><property name="path" value="a.csv"/></properties>
      <properties partition="1"><property name="path" value="b.csv"/></properties>
    </plan></partition>
  </step></job>`;

/** Bundles an application into a folder of its own, which has no node_modules unless batchwright is external. */
async function bundle(source: string, options: BuildOptions, files = {}) {
  const sources = tempFolder({ 'main.ts': source });
  const cwd = tempFolder(files);
  for (const folder of options.external ? [sources, cwd] : [sources]) {
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(packagePath('.'), join(folder, 'node_modules/batchwright'));
  }
  const outfile = join(cwd, options.format === 'esm' ? 'dist/main.mjs' : 'dist/main.cjs');
  const entryPoints = [join(sources, 'main.ts')];
  const external = options.external ?? ['typescript'];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', logLevel: 'error', ...options, external });
  return {
    async run(runtimeOptions: object) {
      const args = [outfile, JSON.stringify({ database: databaseUrl, schema: uniqueName(), ...runtimeOptions })];
      const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd, env: {} });
      return { ...JSON.parse(stdout), stderr };
    },
  };
}

const typedApplication = `
  import { createRuntime, defineJob, ManualClock, pagedReader, postgresWriter } from 'batchwright';
  class Unlucky extends Error {}
  const { table, ...options } = JSON.parse(process.argv[2]);
  const load = defineJob({ parameters: { last: { type: 'integer' } } }).chunk('load', {
    reader: ({ parameters }) => pagedReader(async (n = 1) => ({ items: [n], next: n < parameters.last ? n + 1 : undefined })),
    processor(n) {
      if (n === 2) throw new Unlucky();
      return { n };
    },
    writer: postgresWriter({ table }),
    skip: { on: [Unlucky] },
  });
  async function main() {
    const clock = new ManualClock('2030-01-01T12:00Z');
    const timers = [{ id: 'nightly', job: 'load', cron: '30 2 * * *', parameters: { last: 3 } }];
    const runtime = await createRuntime({ ...options, jobs: { load }, timers, clock });
    await runtime.start();
    await clock.advance('1d');
    console.log(JSON.stringify({ executions: await runtime.operator.listExecutions() }));
    await runtime.close();
  }
  main();`;

const banner = { js: "import { createRequire } from 'module'; const require = createRequire(import.meta.url);" };

test.each<[string, BuildOptions, object[]]>([
  ['an ES module', { format: 'esm', minify: true, keepNames: true }, []],
  ['an ES module with the usual banner', { format: 'esm', banner }, []],
  ['CommonJS', { format: 'cjs', minify: true }, [{ message: expect.stringContaining('--keep-names') }]],
  ['CommonJS, with batchwright external', { format: 'cjs', minify: true, external: ['batchwright'] }, []],
])('a bundle sets up its schema and runs a partitioned job as %s', async (_, options, warnings) => {
  const table = uniqueName();
  await query(`create table ${table} (city text)`);
  const files = {
    'jobs/load.xml': loadJob(table),
    'a.csv': Buffer.from('city\n\xa3\xf3d\x9f\n', 'latin1'),
    'b.csv': 'city\nOslo\n',
    // The application's own, where an installed batchwright has its migrations.
    'migrations/999-users.sql': 'this is not for batchwright',
  };
  const { run } = await bundle(application, options, files);

  expect(await run({ logLevel: 'info' })).toMatchObject({
    execution: { batchStatus: 'COMPLETED', warnings },
    hashed: 1,
    stderr: expect.stringContaining('"level":30'),
  });
  expect(await query(`select city from ${table} order by city collate "C"`)).toEqual([
    { city: 'Oslo' },
    { city: 'Łódź' },
  ]);
});

test.each<[string, BuildOptions]>([
  ['an ES module', { format: 'esm' }],
  ['CommonJS', { format: 'cjs' }],
  ['an ES module, with batchwright external', { format: 'esm', external: ['batchwright'] }],
])('with no jobs folder, a timer runs a typed job in a minified bundle that is %s', async (_, options) => {
  const table = uniqueName();
  await query(`create table ${table} (n integer)`);
  const { run } = await bundle(typedApplication, { ...options, minify: true });

  expect(await run({ table })).toMatchObject({ executions: [{ batchStatus: 'COMPLETED', warnings: [] }] });
  expect(await query(`select n from ${table} order by n`)).toEqual([{ n: 1 }, { n: 3 }]);
});

test('what a bundle cannot do is refused with the remedy', async () => {
  const files = {
    'jobs/load.xml': '<job id="load"><step id="s"><batchlet ref="Noop"/></step></job>',
    'jobs/Noop.js': 'export default class Noop { process() {} }',
  };
  const { run } = await bundle(application, { format: 'cjs', minify: true }, files);
  const refusal = (about: RegExp) => ({
    message: expect.stringMatching(new RegExp(`${about.source}.*--external:batchwright`)),
  });

  expect(await run({ database: undefined })).toMatchObject(refusal(/embedded database.*BATCHWRIGHT_DATABASE_URL/));
  expect(await run({ jobProcesses: 'all' })).toMatchObject(refusal(/Leave jobProcesses out/));
  expect(await run({})).toMatchObject(refusal(/jobs\/Noop.js.*give it to createRuntime/));
});
