import pg from 'pg';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { ConnectionPool } from '../../../src/database/connections/connection-pool.js';
import { Store } from '../../../src/database/store.js';
import { exchangePermits, type PermitRequest, readHold, storeHold } from '../../../src/repository/rate-limits.js';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { testRuntime } from '../../support/runtime.js';

const minute = 60_000;
const hour = 60 * minute;
const schema = uniqueName();
const pool = new pg.Pool({ connectionString: databaseUrl });
const store = new Store(new ConnectionPool(pool), schema, 'test');
afterAll(() => pool.end());

/** A key whose clock the test moves, and holders of its permits. */
async function newKey(calls: number) {
  const { runtime } = await testRuntime({ schema, start: false });
  const key = uniqueName();
  let serial = 0;
  const exchange = (holder: string, request: Partial<PermitRequest>) =>
    exchangePermits(store, {
      ...{ key, holder, serial: ++serial, limit: { calls, period: hour }, made: [], kept: 0, wanted: 0 },
      ...{ lease: minute, horizon: 0, ...request },
    });
  return {
    key,
    runtime,
    exchange,
    /** Gives the number of permits granted. */
    ask: async (holder: string, wanted: number, request: Partial<PermitRequest> = {}) =>
      (await exchange(holder, { wanted, ...request })).permits.reduce((sum, { count }) => sum + count, 0),
    pass: (time: number) =>
      query(
        `with calls as (update ${schema}.rate_limit_call set begin_time = begin_time - $2, forget_time = forget_time - $2 where key = $1),
         leases as (update ${schema}.rate_limit_lease set expire_time = expire_time - $2 where key = $1)
         update ${schema}.rate_limit set hold_time = hold_time - $2, forget_time = forget_time - $2 where key = $1`,
        [key, time],
      ),
    rows: async (table: string) => (await query(`select from ${schema}.${table} where key = $1`, [key])).length,
  };
}
const made = (count: number, age = 0) => ({ made: [{ age, count }] });

describe('the permits of a key', () => {
  test('become free one period after each call, and are granted ahead', async () => {
    const { ask, exchange, pass } = await newKey(10);
    const calls = [
      { age: 50 * minute, count: 3 },
      { age: 20 * minute, count: 6 },
    ];
    expect(await ask('a', 10, { made: calls })).toBe(1);
    const { permits } = await exchange('a', { wanted: 10, horizon: 15 * minute });
    expect(permits.map(({ delay, count }) => [Math.round(delay / minute), count])).toEqual([
      [0, 1],
      [10, 3],
    ]);
    await pass(41 * minute);
    expect(await ask('a', 20)).toBe(10);
  });

  test('are never granted twice to those who ask at once', async () => {
    const { ask } = await newKey(20);
    const granted = await Promise.all([...'abcdefgh'].map((holder) => ask(holder, 7)));
    expect(granted.reduce((sum, count) => sum + count)).toBe(20);
  });

  test('go back when they were not used', async () => {
    const { ask, rows } = await newKey(10);
    await ask('a', 10);
    expect(await ask('b', 10)).toBe(0);
    await ask('a', 0, { ...made(2), lease: 0 });
    expect(await ask('b', 10)).toBe(8);
    expect(await rows('rate_limit_lease')).toBe(1);
  });

  test('count for one period from the end of the lease when their holder is not heard of again', async () => {
    const { ask, pass, rows } = await newKey(10);
    await ask('killed', 4);
    await pass(hour + minute / 2);
    expect(await ask('b', 10)).toBe(6);
    await pass(minute);
    expect(await ask('b', 10)).toBe(10);
    expect(await rows('rate_limit_lease')).toBe(1);
  });

  test('are not granted ahead from a lease that may yet be renewed', async () => {
    const { ask } = await newKey(10);
    await ask('late', 4);
    expect(await ask('b', 10, { horizon: 2 * hour })).toBe(6);
  });

  test('are not given back by a request that a later one has overtaken', async () => {
    const { ask, exchange } = await newKey(10);
    await ask('a', 10, { serial: 2 });
    expect(await exchange('a', { serial: 1 })).toBeNull();
    expect(await ask('b', 10)).toBe(0);
  });

  test.each([1, 90])('are shared evenly at %i an hour, though one holder always asks first', async (calls) => {
    const { ask, pass } = await newKey(calls);
    const totals = { a: 0, b: 0, c: 0 };
    const long = { lease: 3 * hour };
    await ask('earlier', 0, { ...made(calls), lease: 0 });
    for (const holder of Object.keys(totals)) await ask(holder, calls, long);
    for (let round = 0; round < 6; round++) {
      await pass(hour);
      for (const holder of ['a', 'b', 'c'] as const) {
        for (let count = 0; (count = await ask(holder, calls, { ...long, ...made(count) })) > 0;)
          totals[holder] += count;
      }
    }
    expect(totals.a + totals.b + totals.c).toBe(6 * calls);
    for (const total of Object.values(totals)) expect(Math.abs(total - 2 * calls)).toBeLessThanOrEqual(calls / 3);
  });

  test('obey the limit of every running step, and each step is told of the other', async () => {
    const { ask, exchange } = await newKey(10);
    const strict = { limit: { calls: 3, period: 10 * minute } };
    await ask('strict', 0, strict);
    expect(await ask('lax', 10)).toBe(3);
    expect((await exchange('strict', strict)).otherLimit).toEqual({ calls: 10, period: hour });
    expect((await exchange('lax', made(3))).otherLimit).toEqual(strict.limit);
    await ask('strict', 0, { ...strict, lease: 0 });
    expect(await ask('lax', 10)).toBe(7);
  });

  test('are recorded in few rows, and no call is forgotten early', async () => {
    const { ask, pass, rows } = await newKey(3000);
    const calls = Array.from({ length: 3000 }, (_, n) => ({ age: n * 1000, count: 1 }));
    expect(await ask('a', 3000, { made: calls })).toBe(0);
    expect(await rows('rate_limit_call')).toBeLessThanOrEqual(101);
    await pass(30 * minute - 500);
    const free = await ask('a', 3000);
    expect(free).toBeGreaterThanOrEqual(1199 - 36);
    expect(free).toBeLessThanOrEqual(1210);
  });

  test('are not granted during a hold, which a shorter one does not end', async () => {
    const { key, ask, pass } = await newKey(10);
    await storeHold(store, key, 10 * minute);
    await storeHold(store, key, minute);
    await pass(5 * minute);
    expect(Math.round((await readHold(store, key)) / minute)).toBe(5);
    expect(await ask('a', 10)).toBe(0);
    await pass(5 * minute);
    expect(await ask('a', 10)).toBe(10);
  });

  test('are purged with their key once no call counts, and not before', async () => {
    const { runtime, ask, pass, rows } = await newKey(10);
    await ask('killed', 5, made(5));
    await pass(hour);
    await runtime.purge({ olderThan: '0s' });
    expect(await rows('rate_limit')).toBe(1);
    await pass(2 * minute);
    await runtime.purge({ olderThan: '0s' });
    expect(await Promise.all(['rate_limit', 'rate_limit_lease', 'rate_limit_call'].map(rows))).toEqual([0, 0, 0]);
  });
});

test('any number of steps look for holds on one connection', async () => {
  const { key } = await newKey(1);
  const connections = ConnectionPool.open({ connectionString: databaseUrl });
  onTestFinished(() => connections.close());
  const own = store.on(connections);
  await storeHold(own, key, hour);
  const holds = await Promise.all([key, 'other', key].map((each) => readHold(own, each)));
  expect(holds.map((hold) => Math.round(hold / hour))).toEqual([1, 0, 1]);
  expect(connections.pool.totalCount).toBe(1);
});

test('Postgres does not compile an exchange, which on new tables takes longer than permits last', async () => {
  await newKey(1);
  const text = `select unnest(proconfig) as setting from pg_proc where oid = '${schema}.exchange_permits'::regproc`;
  expect(await query(text)).toContainEqual({ setting: 'jit=off' });
});
