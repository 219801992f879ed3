import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JobExecution } from 'batchwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cliProject } from '../../support/cli.js';
import { query, uniqueName } from '../../support/database.js';
import { until } from '../../support/until.js';

const all = Array.from({ length: 600 }, (_, at) => at + 1);

/** Every 11th item is skipped, every 7th refused by the table, and some fail once. */
const jobOf = (settings: string) => `
  import { writeFileSync } from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { csvReader, csvWriter, defineJob, postgresWriter } from 'batchwright';
  const { TABLE, DEPLOY_AT, DUE_FILE } = process.env;
  class Bad extends Error {}
  class Busy extends Error {}
  class Stale extends Error {}
  const failed = new Set();
  let calls = 0;
  export default defineJob()
    .chunk('load', {
      reader: csvReader({ path: 'in.csv' }),
      async processor({ n }, { db, job, signal }) {
        if (++calls === Number(DEPLOY_AT)) writeFileSync(DUE_FILE, '');
        // Slow enough that the signal comes long before the end.
        await sleep(calls > Number(DEPLOY_AT) ? 500 : n % 9, undefined, { signal });
        if (n % 5 === 0) await db.query('insert into ' + TABLE + " values ($1, 'processed')", [n]);
        if (n % 11 === 0) throw new Bad();
        if (n % 13 === 0 && !failed.has(n) && failed.add(n))
          throw n % 10 === 0 ? new Stale() : Object.assign(new Busy(), { retryAfter: '10ms' });
        job.state.sum = (job.state.sum ?? 0) + Number(n);
        return { n, what: 'written' };
      },
      writer: [csvWriter({ path: 'out.csv' }), postgresWriter({ table: TABLE, onError: 'reject' })],
      skip: { on: [Bad] },
      retry: { on: [Busy, Stale], noRollback: { on: [Busy] } },
      rateLimit: '300/1s',
      ${settings},
    })
    .batchlet('report', async ({ db, job }) => void (await db.query('insert into ' + TABLE + " values ($1, 'sum')", [job.state.sum])));`;

test(
  'concurrent calls that skip, retry and wait for permits have each item once over deploys',
  { timeout: 180_000 },
  async () => {
    const table = uniqueName();
    await query(`create table ${table} (n integer, what text, check (what <> 'written' or n % 7 > 0))`);
    const first = cliProject({
      files: {
        'jobs/load.job.js': jobOf('itemCount: 20, itemConcurrency: 8, pipeline: true'),
        'in.csv': `n\n${all.join('\n')}\n`,
      },
      env: { TABLE: table },
    });
    const { projectDir, schema } = first;
    await first.run('start', 'load', '--detach');
    const moments = fc.sample(fc.noBias(fc.integer({ min: 30, max: 90 })), { seed: 1, numRuns: 3 });
    for (const [index, calls] of moments.entries()) {
      const env = { TABLE: table, DEPLOY_AT: String(calls), DUE_FILE: `due-${index}` };
      const worker = cliProject({ projectDir, schema, env }).spawn('worker');
      await until(() => existsSync(join(projectDir, `due-${index}`)), 'the moment for a deploy');
      expect((await worker.kill('SIGTERM')).code).toBe(0);
    }
    writeFileSync(join(projectDir, 'jobs/load.job.js'), jobOf('itemCount: 33, itemConcurrency: 5'));
    await first.worker();
    const ended = `select from ${schema}.job_execution where end_time is not null and interruption is null`;
    await until(async () => (await query(ended)).length > 0, 'the job to end');
    await first.run('restart', moments.length + 1);

    const executions = await first.json<JobExecution[]>('executions');
    expect(
      executions.map(({ interruption, error, batchStatus }) => interruption ?? error?.code ?? batchStatus),
    ).toEqual(['COMPLETED', 'JOB_CHANGED', ...moments.map(() => 'handover')]);
    const kept = all.filter((n) => n % 11 > 0);
    const written = kept.filter((n) => n % 7 > 0);
    const rows = await query(`select what, array_agg(n order by n) as numbers from ${table} group by what`);
    expect(Object.fromEntries(rows.map(({ what, numbers }) => [what, numbers]))).toEqual({
      processed: kept.filter((n) => n % 5 === 0),
      written,
      sum: [kept.reduce((sum, n) => sum + n)],
    });
    expect(readFileSync(join(projectDir, 'out.csv'), 'utf8').match(/\d+/g)!.map(Number)).toEqual(written);
    const rejects = await query(`select line - 1 as n from ${schema}.rejected_record order by 1`);
    expect(rejects.map(({ n }) => Number(n))).toEqual(all.filter((n) => !written.includes(n)));
  },
);
