import { setTimeout as sleep } from 'node:timers/promises';
import type { JobExecution, Mark } from 'batchwright';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cliProject } from '../../support/cli.js';
import { createDatabase } from '../../support/database.js';
import { until } from '../../support/until.js';
import { chunk, element } from '../step-runner.js';
import { connect } from './incremental-lab.js';

const tables = `create table source (id bigserial primary key, at timestamptz not null default now());
  create index on source (at); create table target (id bigint)`;

function syncJob(incremental: string, datasource: string, isPartitioned: boolean): string {
  const source = { query: 'select * from source', key: 'id', incremental, datasource };
  const range = isPartitioned && { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}" };
  const copy = chunk(
    5,
    element('reader', 'postgresReader', { ...source, ...range, wait: '100ms', pageSize: 7 }),
    element('writer', 'postgresWriter', { table: 'target', columns: 'id', datasource }),
  );
  const mapper = element('mapper', 'keyRangeMapper', { ...source, partitions: 3 });
  return `<step id="copy" next="rest">${copy}${isPartitioned ? `<partition>${mapper}</partition>` : ''}</step>
    <step id="rest">${element('batchlet', 'sqlBatchlet', { sql: 'select pg_sleep(0.1)' })}</step>`;
}

/** Inserts rows with seeded pauses before and after each, so that commits come out of order. Some roll back. */
async function keepWriting(url: string, seed: number, isDone: () => boolean): Promise<void> {
  const client = await connect(url);
  const pause = fc.oneof({ weight: 9, arbitrary: fc.nat(40) }, { weight: 1, arbitrary: fc.nat(900) });
  const turns = fc.sample(fc.record({ before: pause, after: pause, end: fc.nat(9) }), { seed, numRuns: 500 });
  for (let turn = 0; !isDone(); turn++) {
    const { before, after, end } = turns[turn % turns.length]!;
    await client.query('begin');
    await sleep(before);
    await client.query('insert into source select from generate_series(1, 3)');
    await sleep(after);
    await client.query(end === 5 ? 'rollback' : 'commit');
  }
}

it.each([
  ['a sequence', 'id', '', false, 1901],
  ['a timestamp, in partitions on a datasource', 'at', 'shop', true, 1902],
])(
  'copies each row once by %s, wherever it is killed and however commits are ordered',
  { timeout: 240_000 },
  async (_, incremental, datasource, isPartitioned, seed) => {
    const url = await createDatabase();
    const db = await connect(url);
    await db.query(tables);
    const cli = cliProject({
      jobs: { sync: syncJob(incremental, datasource, isPartitioned) },
      env: datasource ? { BATCHWRIGHT_DATASOURCE_SHOP: url } : { BATCHWRIGHT_DATABASE_URL: url },
    });
    await cli.run('start', 'sync');
    const repository = await connect(cli.env.BATCHWRIGHT_DATABASE_URL);
    const latest = async () =>
      (await repository.query(`select id, batch_status from ${cli.schema}.job_execution order by id desc limit 1`))
        .rows[0];
    const goOn = ({ id, batch_status }: Record<string, string>) =>
      batch_status === 'COMPLETED' ? cli.spawn('start', 'sync') : cli.spawn('restart', id!);

    let isDone = false;
    const writers = [0, 1, 2, 3].map((writer) => keepWriting(url, seed * 10 + writer, () => isDone));
    const delays = fc.sample(fc.noBias(fc.nat(700)), { seed, numRuns: 8 });
    for (const [round, delay] of delays.entries()) {
      const before = await latest();
      const run = goOn(before);
      await until(async () => (await latest()).id !== before.id, 'the next execution');
      // Some run to their end, so that the mark moves while transactions are open.
      await (round % 3 === 2 ? run.ended : Promise.race([sleep(delay), run.ended]));
      await run.kill('SIGKILL');
    }
    isDone = true;
    await Promise.all(writers);
    for (let run = 0; run < 2; run++) expect((await goOn(await latest()).ended).code).toBe(0);

    const idsOf = async (table: string) =>
      (await db.query(`select id from ${table} order by id`)).rows.map(({ id }) => id);
    expect(await idsOf('target')).toEqual(await idsOf('source'));
    const executions = await cli.json<JobExecution[]>('executions', '--limit', 1000);
    const warnings = new Set(executions.flatMap((each) => each.warnings.map(({ code }) => code)));
    expect([...warnings]).toEqual(['MARK_HELD_BACK']);
    expect(executions.map(({ interruption }) => interruption)).toContain('worker-lost');
  },
);

it('shows, sets and resets the mark from the command line', async () => {
  const url = await createDatabase();
  await (await connect(url)).query(`${tables}; insert into source select from generate_series(1, 4)`);
  const cli = cliProject({ jobs: { sync: syncJob('id', '', false) }, env: { BATCHWRIGHT_DATABASE_URL: url } });
  const read = async () => (await cli.json('start', 'sync')).steps[0]!.metrics.readCount;

  expect(await cli.run('mark', 'set', 'sync', 1)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("step's id"),
  });
  expect((await cli.run('mark', 'set', 'sync', 1, '--name', 'copy')).stdout).toBe(
    'The mark "copy" of sync is now 1.\n',
  );
  expect(await read()).toBe(3);
  expect((await cli.run('mark', 'show')).stdout).toMatch(/sync +copy +4 .* execution 1/);
  expect(await cli.json<Mark>('mark', 'reset', 'sync')).toMatchObject({ value: '4' });
  expect(await read()).toBe(4);
});
