import type { ArtifactContext } from 'batchwright';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { databaseUrl, query, uniqueName } from '../support/database.js';
import { testRuntime } from '../support/runtime.js';

const jobs = { work: '<step id="only"><batchlet ref="work"/></step>' };

function userPool(config: pg.PoolConfig = {}): pg.Pool {
  const pool = new pg.Pool({ connectionString: databaseUrl, ...config });
  onTestFinished(() => pool.end());
  return pool;
}

test('jobs run on a pool of one connection, even while the user holds it, and it is left open', async () => {
  const pool = userPool({ max: 1 });
  const work = ({ db }: ArtifactContext) => ({
    process: async () => (await db.query<{ a: string }>(`select 'OK' as a`)).rows[0].a,
  });
  const { runtime, operator, run } = await testRuntime({ database: pool, jobs, artifacts: { work } });
  expect((await run('work')).steps[0].exitStatus).toBe('OK');

  const transaction = await pool.connect();
  await transaction.query('begin');
  const joined = await operator.start('work', {}, { transaction });
  const meanwhile = await Promise.all([run('work'), run('work'), run('work')]);
  expect(meanwhile.map(({ batchStatus }) => batchStatus)).toEqual(Array(3).fill('COMPLETED'));
  await transaction.query('commit');
  expect((await operator.waitFor(joined)).batchStatus).toBe('COMPLETED');
  await runtime.close();
  transaction.release();

  expect((await pool.query('select 1 as one')).rows).toEqual([{ one: 1 }]);
  expect(pool.listenerCount('error')).toBe(0);
});

test('a step copies and commits on a pool in pg’s pipeline mode', async () => {
  const table = uniqueName();
  await query(`create table ${table} (n integer)`);
  const work = ({ db }: ArtifactContext) => ({
    process: () => db.transaction(async () => String(await db.copyFrom(`copy ${table} from stdin`, '7\n'))),
  });
  const { run } = await testRuntime({ database: userPool({ pipeline: true }), jobs, artifacts: { work } });
  expect((await run('work')).batchStatus).toBe('COMPLETED');
  expect(await query(`select n from ${table}`)).toEqual([{ n: 7 }]);
});

test('what the pool does to each new connection holds for partitions too', async () => {
  const path = uniqueName();
  await query(`create schema ${path}; create table ${path}.seen (n integer)`);
  const pool = userPool();
  pool.on('connect', (client) => void client.query(`set search_path = ${path}`));
  const { run } = await testRuntime({
    database: pool,
    jobs: { work: '<step id="only"><batchlet ref="Work"/><partition><plan partitions="2"/></partition></step>' },
    files: {
      'jobs/Work.js': `export default class Work {
        constructor(context) { this.db = context.db; }
        async process() { await this.db.query('insert into seen values (1)'); }
      }`,
    },
  });
  for (const round of [1, 2]) expect((await run('work')).error, `round ${round}`).toBeNull();
  expect(await query(`select from ${path}.seen`)).toHaveLength(4);
});

test('the host’s global type parsers neither disturb the runtime nor are changed by it', async () => {
  const { BOOL, INT4, INT8, JSON, JSONB, TIMESTAMPTZ } = pg.types.builtins;
  const textArray = 1009;
  for (const type of [BOOL, INT4, INT8, JSON, JSONB, TIMESTAMPTZ, textArray]) {
    const original = pg.types.getTypeParser(type);
    pg.types.setTypeParser(type, (text) => `host ${text}`);
    onTestFinished(() => pg.types.setTypeParser(type, original));
  }
  const work = ({ db }: ArtifactContext) => ({
    process: async () => (await db.query<{ n: string }>('select 1 as n')).rows[0].n,
  });
  const { runtime, run } = await testRuntime({ database: userPool(), jobs, artifacts: { work } });

  expect(await run('work', { day: 'Monday' })).toMatchObject({
    executionId: 1,
    batchStatus: 'COMPLETED',
    parameters: { day: 'Monday' },
    endTime: expect.any(Date),
    steps: [{ exitStatus: 'host 1' }],
  });
  expect(await runtime.workers()).toMatchObject([{ alive: true, jobs: ['work'] }]);
});
