import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import pg from 'pg';
import { expect, it } from 'vitest';
import { packagePath } from '../../../src/process/package-path.js';
import { createDatabase, databaseUrl, query, uniqueName } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { jobXml } from '../../support/runtime.js';
import { chunk, element } from '../step-runner.js';
import { createTable, rowsOf } from './tables.js';

/** Starts or restarts the job. A timer fires only while the process waits, so it dies amid its writes and commits. */
const script = `
  import { createRuntime } from '${pathToFileURL(packagePath('dist/index.js'))}';
  const { options, kill } = JSON.parse(process.argv[2]);
  let items = 0;
  function processItem(item) {
    if (++items === kill?.item) setTimeout(() => process.kill(process.pid, 'SIGKILL'), kill.delay);
    return item;
  }
  const artifactFactory = (ref) => (ref === 'killer' ? { processItem } : undefined);
  const runtime = await createRuntime({ ...options, artifactFactory, logger: false });
  const { operator } = runtime;
  const [last] = await operator.listExecutions();
  const foreground = { foreground: true };
  await operator.waitFor(await (last ? operator.restart(last.executionId, {}, foreground) : operator.start('copy', {}, foreground)));
  const rejects = await Promise.all((await operator.listExecutions()).map((each) => operator.getRejects(each.executionId)));
  console.log(JSON.stringify(rejects.flat().map(({ item }) => item.id).sort((a, b) => a - b)));
  await runtime.close();`;

const rows = 2500;
const ids = Array.from({ length: rows }, (_, index) => index + 1);
const killPoint = fc.record({ item: fc.integer({ min: 101, max: 300 }), delay: fc.integer({ min: 0, max: 6 }) });

/** Kills the job at each of a few seeded points, then lets it finish. Gives the ids that it set aside. */
async function runWithKills(step: string, seed: number, datasources = {}, afterKill?: () => Promise<unknown>) {
  const cwd = tempFolder({ 'run.mjs': script, 'jobs/copy.xml': jobXml('copy', `<step id="copy">${step}</step>`) });
  const options = { database: databaseUrl, schema: uniqueName(), datasources };
  const run = async (kill?: object) => {
    const child = spawn(process.execPath, ['run.mjs', JSON.stringify({ options, kill })], { cwd });
    const [stdout, stderr, [, signal]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, 'close'),
    ]);
    expect({ stderr, signal }).toEqual({ stderr: '', signal: kill ? 'SIGKILL' : null });
    return stdout;
  };
  for (const kill of fc.sample(killPoint, { seed, numRuns: afterKill ? 1 : 3 })) {
    await run(kill);
    await afterKill?.();
  }
  return JSON.parse(await run()) as number[];
}

it.each([
  ["the repository's database", false, 352],
  ['a datasource', true, 353],
])('writes or rejects each row once in %s, wherever it is killed', async (_, elsewhere, seed) => {
  const url = elsewhere ? await createDatabase() : databaseUrl;
  const target = new pg.Client(url);
  const table = uniqueName();
  await target.connect();
  try {
    await target.query(`create table ${table} (id int check (id % 97 > 0))`);
    const step = chunk(
      50,
      element('reader', 'postgresReader', { query: `select generate_series(1, ${rows}) as id`, key: 'id' }),
      element('processor', 'killer'),
      element('writer', 'postgresWriter', { table, onError: 'reject', datasource: elsewhere ? 'target' : '' }),
    );
    expect(await runWithKills(step, seed, { target: url })).toEqual(ids.filter((id) => id % 97 === 0));
    const written = await target.query(`select id from ${table} order by id`);
    expect(written.rows.map(({ id }) => id)).toEqual(ids.filter((id) => id % 97 > 0));
  } finally {
    await target.end();
  }
});

it("keeps keyRangeMapper's ranges over a kill, although the table has changed", async () => {
  const source = await createTable('id int primary key', `insert into $table select generate_series(1, ${rows})`);
  const table = await createTable('id int');
  const expected = await rowsOf(source);
  const range = { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}" };
  const step = chunk(
    50,
    element('reader', 'postgresReader', { query: `table ${source}`, key: 'id', ...range }),
    element('processor', 'killer'),
    element('writer', 'postgresWriter', { table }),
  );
  const mapper = element('mapper', 'keyRangeMapper', { table: source, key: 'id', partitions: 2, threads: 1 });
  // A new plan would move the boundary behind the first partition's checkpoint, and copy rows twice.
  const grow = () => query(`insert into ${source} select generate_series(-${2 * rows}, -1)`);
  await runWithKills(`${step}<partition>${mapper}</partition>`, 354, {}, grow);
  expect(await rowsOf(table)).toEqual(expected);
});
