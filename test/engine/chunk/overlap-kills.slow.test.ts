import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cliProject, runCli } from '../../support/cli.js';
import { query, uniqueName } from '../../support/database.js';

const count = 600;

/** The processor writes a row for each item, counts it, rejects every 7th, and fails every 11th after its write. */
const job = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { csvReader, defineJob, postgresWriter } from 'batchwright';
  const { KILL, TABLE, CONCURRENCY, PIPELINE } = process.env;
  const [calls, delay] = (KILL ?? '').split(':').map(Number);
  const die = () => process.kill(process.pid, 'SIGKILL');
  class Bad extends Error {}
  let count = 0;
  export default defineJob()
    .chunk('load', {
      reader: csvReader({ path: 'rows.csv' }),
      async processor({ n }, { db, job, reject }) {
        if (++count === calls) setTimeout(die, delay);
        if (KILL && count === calls + 60) die();
        await sleep(n % 3);
        if (n % 20 > 10) await db.query('insert into ' + TABLE + " values ($1, 'processed')", [n]);
        if (n % 11 === 0) throw new Bad();
        job.state.sum = (job.state.sum ?? 0) + Number(n);
        return n % 7 === 0 ? reject(n, new Error('seventh')) : { n, what: 'written' };
      },
      writer: postgresWriter({ table: TABLE }),
      skip: { on: [Bad] },
      itemCount: 20,
      itemConcurrency: Number(CONCURRENCY),
      pipeline: PIPELINE === 'true',
    })
    .batchlet('report', async ({ db, job }) => void (await db.query('insert into ' + TABLE + " values ($1, 'sum')", [job.state.sum])));`;

test.each([
  { concurrency: 1, pipeline: true, seed: 1 },
  { concurrency: 6, pipeline: false, seed: 2 },
  { concurrency: 6, pipeline: true, seed: 3 },
])(
  'killed again and again, a step whose calls overlap has each item once: %j',
  { timeout: 180_000 },
  async ({ concurrency, pipeline, seed }) => {
    const table = uniqueName();
    await query(`create table ${table} (n integer, what text)`);
    const all = Array.from({ length: count }, (_, at) => at + 1);
    const project = cliProject({
      files: { 'jobs/load.job.js': job, 'rows.csv': `n\n${all.join('\n')}\n` },
      env: { TABLE: table, CONCURRENCY: String(concurrency), PIPELINE: String(pipeline) },
    });
    const kills = fc.sample(fc.tuple(fc.integer({ min: 25, max: 80 }), fc.nat(15)), { seed, numRuns: 4 });
    const ends = [];
    for (const [at, kill] of [...kills, undefined].entries()) {
      const env = { ...project.env, ...(kill && { KILL: kill.join(':') }) };
      const { signal, code } = await runCli(at === 0 ? ['start', 'load'] : ['restart', at], {
        cwd: project.projectDir,
        env,
      });
      ends.push(signal ?? code);
    }

    const rows = await query(`select what, array_agg(n order by n) as numbers from ${table} group by what`);
    const kept = all.filter((n) => n % 11 > 0);
    expect(ends).toEqual([...kills.map(() => 'SIGKILL'), 0]);
    expect(Object.fromEntries(rows.map(({ what, numbers }) => [what, numbers]))).toEqual({
      processed: kept.filter((n) => n % 20 > 10),
      written: kept.filter((n) => n % 7 > 0),
      sum: [kept.reduce((sum, n) => sum + n)],
    });
  },
);
