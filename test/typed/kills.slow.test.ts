import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { cliProject, runCli } from '../support/cli.js';
import { createDatabase, databaseUrl, query } from '../support/database.js';
import { until } from '../support/until.js';
import { newTable, upTo } from './chunk-lab.js';

const perPartition = 300;

/** Two tables and two files. The later table rejects every 17th item, which the first file and table must then lose. */
const severalWriters = `
  import { csvWriter, defineJob, jsonLinesWriter, pagedReader, postgresWriter } from 'batchwright';
  const { KILL, PARTITIONS, SOURCE, DATASOURCE: datasource, FIRST, SECOND } = process.env;
  const [calls, delay] = (KILL ?? '').split(':').map(Number);
  const die = () => process.kill(process.pid, 'SIGKILL');
  let count = 0;
  const ids = ({ step }, from, length) =>
    Array.from({ length }, (_, at) => ({ id: ${perPartition} * (step.partition ?? 0) + from + at + 1 }));
  const readers = {
    pages: pagedReader((from = 0, context) => ({
      items: ids(context, from, 25),
      next: from + 25 < ${perPartition} ? from + 25 : undefined,
    })),
    generator: async function* (context) { yield* ids(context, 0, ${perPartition}); },
  };
  export default defineJob().chunk('load', {
    reader: readers[SOURCE],
    processor(item) {
      if (++count === calls) setTimeout(die, delay);
      if (KILL && count === calls + 40) die();
      return item;
    },
    writer: ({ step }) => [
      jsonLinesWriter({ path: 'out/all-' + (step.partition ?? 0) + '.jsonl' }),
      postgresWriter({ table: FIRST, datasource }),
      postgresWriter({ table: SECOND, datasource, onError: 'reject' }),
      { close: () => void (KILL === 'publishing' && step.drained && die()), writeItems() {} },
      { when: ({ id }) => id % 2 === 0, to: csvWriter({ path: 'out/even-' + (step.partition ?? 0) + '.csv', header: false }) },
    ],
    itemCount: 7,
    partition: PARTITIONS === '1' ? undefined : { partitions: Number(PARTITIONS) },
  });`;

test.each([
  { source: 'pages', partitions: 1, isApart: false, seed: 1 },
  { source: 'generator', partitions: 1, isApart: true, seed: 2 },
  { source: 'pages', partitions: 2, isApart: true, seed: 3 },
])(
  'killed again and again, several writers have each item once: %j',
  { timeout: 180_000 },
  async ({ source, partitions, isApart, seed }) => {
    const url = isApart ? await createDatabase() : undefined;
    const target = new pg.Pool({ connectionString: url ?? databaseUrl });
    onTestFinished(() => target.end());
    const [first, second] = [`first_${seed}`, `second_${seed}`].map((name) => `${name}_${process.pid}`);
    await target.query(`create table ${first} (id integer); create table ${second} (id integer check (id % 17 > 0))`);
    const project = cliProject({
      files: { 'jobs/load.job.js': severalWriters },
      env: {
        SOURCE: source,
        PARTITIONS: String(partitions),
        FIRST: first,
        SECOND: second,
        ...(url && { DATASOURCE: 'far', BATCHWRIGHT_DATASOURCE_FAR: url }),
      },
    });
    const instants = fc.sample(fc.tuple(fc.integer({ min: 5, max: 25 }), fc.nat(25)), { seed, numRuns: 4 });
    const kills = [...instants.map((instant) => instant.join(':')), 'publishing'];
    const out = (name: string) => join(project.projectDir, 'out', name);
    let execution = 0;
    const go = (KILL?: string) =>
      runCli(execution++ === 0 ? ['start', 'load'] : ['restart', execution - 1], {
        cwd: project.projectDir,
        env: { ...project.env, KILL },
      });

    for (const kill of kills) {
      expect(existsSync(out('all-0.jsonl'))).toBe(false);
      expect(await go(kill)).toMatchObject({ signal: 'SIGKILL' });
    }
    expect(await go()).toMatchObject({ code: 0 });

    const expected = upTo(perPartition * partitions).filter((id) => id % 17 > 0);
    const linesOf = (name: (partition: number) => string) =>
      upTo(partitions).flatMap((n) =>
        readFileSync(out(name(n - 1)), 'utf8')
          .trim()
          .split('\n'),
      );
    for (const table of [first, second]) {
      expect((await target.query(`select id from ${table} order by id`)).rows.map(({ id }) => id)).toEqual(expected);
    }
    expect(linesOf((n) => `all-${n}.jsonl`).map((line) => JSON.parse(line).id)).toEqual(expected);
    expect(linesOf((n) => `even-${n}.csv`).map(Number)).toEqual(expected.filter((id) => id % 2 === 0));
    const rejects = await query(`select from ${project.schema}.rejected_record`);
    expect(rejects).toHaveLength(perPartition * partitions - expected.length);
  },
);

const forgetful = (table: string, trouble: string) => `
  import { existsSync, writeFileSync } from 'node:fs';
  import { defineJob, postgresWriter } from 'batchwright';
  export default defineJob().chunk('load', {
    reader() {
      let id = 0;
      return { readItem: () => (id < 4 ? { id: ++id } : null) };
    },
    processor(item) {
      if (item.id !== 3 || existsSync('struck')) return item;
      writeFileSync('struck', '');
      ${trouble};
    },
    writer: postgresWriter({ table: '${table}' }),
    itemCount: 2,
  });`;

test.each([
  ['a kill', "process.kill(process.pid, 'SIGKILL')", []],
  ["a timer's retry", "throw new Error('on purpose')", ['--retry', '1', '--retry-delay', '1s']],
])('after %s, a typed job whose reader has no checkpoint waits for a person', async (_name, trouble, retry) => {
  const { table, ids } = await newTable();
  const project = cliProject({ files: { 'jobs/load.job.js': forgetful(table, trouble) } });
  expect(await project.run('timer', 'add', 'once', '--job', 'load', '--in', '1s', ...retry)).toMatchObject({ code: 0 });
  await project.worker();
  const ended = `select error from ${project.schema}.job_execution where id = 2 and end_time is not null`;
  const { error } = await until(async () => (await query(ended))[0], 'the second execution to end');
  expect(error.code).toBe('READER_CANNOT_RESUME');
  expect(await ids()).toEqual([1, 2]);

  await query(`truncate ${table}`);
  expect(await project.json('restart', 2)).toMatchObject({
    batchStatus: 'COMPLETED',
    warnings: expect.arrayContaining([expect.objectContaining({ code: 'READER_BEGAN_AGAIN' })]),
  });
  expect(await ids()).toEqual(upTo(4));
});
