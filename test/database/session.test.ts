import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { ConnectionPool } from '../../src/database/connections/connection-pool.js';
import { SessionDb } from '../../src/database/sessions/session-db.js';
import { Session } from '../../src/database/sessions/session.js';
import { databaseUrl, query, uniqueName } from '../support/database.js';
import { until } from '../support/until.js';

const pool = ConnectionPool.open({ connectionString: databaseUrl, max: 1 });
afterAll(() => pool.close());

let table: string;
beforeEach(() => query(`create table ${(table = uniqueName())} (n integer check (n > 0))`).then(() => undefined));
const stored = async () => (await query(`select n from ${table} order by n`)).map(({ n }) => n);

function open(fence?: string, connections = pool) {
  const name = uniqueName('session');
  const session = new Session({ pool: () => connections, name, admit: async () => {}, patience: 1000, fence });
  onTestFinished(() => session.connection.close());
  const db = new SessionDb(session);
  const endConnection = async () => {
    const end = 'select pg_terminate_backend(pid) from pg_stat_activity where application_name = $1';
    await until(async () => (await query(end, [name])).length === 0);
  };
  return { session, db, endConnection, insert: (n: number) => db.query(`insert into ${table} values ($1)`, [n]) };
}

test('a nested transaction that fails undoes only its own work', async () => {
  const { db, insert } = open();
  await db.transaction(async () => {
    await db.transaction(() => insert(1));
    await expect(db.transaction(() => insert(2).then(() => insert(-1)))).rejects.toMatchObject({ code: '23514' });
    await Promise.all([insert(3), insert(4)]);
    expect(await stored()).toEqual([]);
  });
  expect(await stored()).toEqual([1, 3, 4]);
});

test.each([
  ['Postgres cannot parse', 'selec $1', [1]],
  ['Postgres cannot parse, and that has no values', 'selec', []],
  ['has too few values', 'select $1, $2', [1]],
  ['has a value that pg cannot send', 'select $1', [{ big: 1n }]],
  ['has no list of values', 'select $1', 'text' as unknown as unknown[]],
])('a transaction and a savepoint outlast a first statement that %s', async (_, text, values) => {
  const { db, insert } = open();
  await db.transaction(async () => {
    await expect(db.transaction(() => db.query(text, values))).rejects.toThrow();
    await insert(1);
    expect(await stored()).toEqual([]);
  });
  expect(await stored()).toEqual([1]);
});

test.each([
  ['Postgres cannot parse', 'frm stdin', '2\n', /syntax error/],
  ['Postgres refuses before its data', '(missing) from stdin', '2\n', /does not exist/],
  ['has no data', 'from stdin', undefined as unknown as string, /db.copyFrom takes/],
])('a COPY that %s undoes no earlier savepoint’s work', async (_, rest, data, message) => {
  const { db, insert } = open();
  const copy = () => db.transaction(() => db.copyFrom(`copy ${table} ${rest}`, data));
  await db.transaction(async () => {
    await expect(copy()).rejects.toThrow(message);
    await db.transaction(() => insert(1));
    await expect(copy()).rejects.toThrow(message);
    await insert(3);
  });
  expect(await stored()).toEqual([1, 3]);
});

test('a nested transaction that swallowed its error is not quietly undone by a later one', async () => {
  const { db, insert } = open();
  const work = db.transaction(async () => {
    await db.transaction(() => insert(1).then(() => insert(-1).catch(() => 'ignored')));
    for (const n of [2, 3, 4]) await db.transaction(() => insert(n)).catch(() => 'ignored');
  });
  await expect(work).rejects.toMatchObject({ code: 'TRANSACTION_ABORTED' });
  expect(await stored()).toEqual([]);
});

test('a query_timeout that costs the connection is not hidden by the rollback of its savepoint', async () => {
  const impatient = ConnectionPool.open({ connectionString: databaseUrl, query_timeout: 300 });
  onTestFinished(() => impatient.close());
  const { db } = open(undefined, impatient);
  const work = db.transaction(() => db.transaction(() => db.query('select pg_sleep($1)', [2])));
  await expect(work).rejects.toThrow('Query read timeout');
});

test('a transaction whose error was swallowed, or whose fence fails, commits nothing', async () => {
  const { db, insert } = open(`select 1 / (select 2 - count(*) from ${table})`);
  const swallowing = db.transaction(() => insert(1).then(() => insert(-1).catch(() => 'ignored')));
  await expect(swallowing).rejects.toMatchObject({ code: 'TRANSACTION_ABORTED' });
  await expect(db.transaction(() => insert(1).then(() => insert(2)))).rejects.toMatchObject({ code: '22012' });
  await insert(5);
  expect(await stored()).toEqual([5]);
});

test('after a connection breaks, the rest of its transaction cannot commit, and the next one can', async () => {
  const { db, insert, endConnection } = open();
  const broken = db.transaction(async () => {
    await insert(1);
    await endConnection();
    for (const n of [2, 3]) await insert(n).catch(() => 'ignored');
  });
  await expect(broken).rejects.toMatchObject({ code: 'CONNECTION_LOST' });
  await db.transaction(() => insert(4));
  expect(await stored()).toEqual([4]);
});

test('an artifact’s own COMMIT fails when Postgres turns it into a rollback', async () => {
  const { db, insert } = open();
  await db.query('begin');
  await insert(1).then(() => insert(-1).catch(() => 'ignored'));
  await expect(db.query('commit')).rejects.toMatchObject({ code: 'TRANSACTION_ABORTED' });
});

test('a connection that replaces a lost one has what was SET on that, but not what was rolled back', async () => {
  const { db, endConnection } = open();
  const names = ['search_path', 'timezone', 'role', 'app.tenant', 'app.clerk', 'datestyle', 'work_mem'];
  const show = async () => (await db.query('select current_setting(unnest($1::text[]), true)', [names])).rows;
  await db.query(`-- for this tenant\nSET search_path = one, "Two"; set time zone 'Asia/Kathmandu'`);
  await db.query('select set_config($1, $2, false)', ['app.tenant', `o'brien`]);
  await db.transaction(() => db.query(`set app.clerk = 7; set role pg_monitor; set local work_mem = '77MB'`));
  await db.transaction(() => db.query('set datestyle = german; select 1 / 0')).catch(() => 'ignored');
  const before = await show();
  await endConnection();
  expect(await until(() => show().catch(() => undefined))).toEqual(before);
  expect(before).toContainEqual({ current_setting: 'pg_monitor' });
});

test('COMMIT within a transaction, and a db that has outlived its own, are refused', async () => {
  const { db } = open();
  const escaped = await db.transaction(async (inner) => {
    await expect(inner.query(' COMMIT')).rejects.toMatchObject({ code: 'TRANSACTION_CONTROL' });
    return inner;
  });
  await expect(escaped.query('select')).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
});

test('what one step sets on its connection does not reach the next', async () => {
  const first = open();
  await first.db.query('set search_path = nowhere; create temporary table leftover ()');
  await first.session.connection.close();
  await expect(first.db.query('select')).rejects.toMatchObject({ code: 'DB_CLOSED' });
  const { rows } = await open().db.query(`select current_schema() as path, to_regclass('leftover') as leftover`);
  expect(rows).toEqual([{ path: 'public', leftover: null }]);
});

test('COPY takes a buffer or a stream, and leaves the connection usable whatever goes wrong', async () => {
  const { db } = open();
  const into = `copy ${table} from stdin`;
  async function* failing() {
    yield '7\n';
    throw new Error('the source broke');
  }
  await db.transaction(async () => {
    expect(await db.copyFrom(into, '1\n2\n')).toBe(2);
    await expect(db.transaction(() => db.copyFrom(into, '8\n-1\n'))).rejects.toMatchObject({ code: '23514' });
    await expect(db.transaction(() => db.copyFrom(into, ['8\n', '-1\n']))).rejects.toMatchObject({ code: '23514' });
    await expect(db.transaction(() => db.copyFrom('copy absent from stdin', '9\n'))).rejects.toMatchObject({
      code: '42P01',
    });
    await expect(db.transaction(() => db.copyFrom('copy absent from stdin', ['9\n']))).rejects.toMatchObject({
      code: '42P01',
    });
    await expect(db.transaction(() => db.copyFrom(into, failing()))).rejects.toThrow('the source broke');
    expect(await db.copyFrom(into, ['3\n', Buffer.from('4\n')])).toBe(2);
  });
  expect(await stored()).toEqual([1, 2, 3, 4]);
});

test('COPY FROM an iterable sends more than it buffers, and stops asking once either side fails', async () => {
  const { db } = open();
  const into = `copy ${table} from stdin`;
  const piece = `${' '.repeat(100_000)}1\n`;
  function* breaking() {
    yield piece;
    throw new Error('the source broke');
  }
  function* endless() {
    yield '-1\n';
    for (;;) yield piece;
  }
  await expect(db.copyFrom(into, breaking())).rejects.toThrow('the source broke');
  await expect(db.copyFrom(into, endless())).rejects.toMatchObject({ code: '23514' });
  expect(await db.copyFrom(into, Array(50).fill(piece))).toBe(50);
  expect(await stored()).toHaveLength(50);
});

test('COPY TO gives every byte, and may be left early', async () => {
  const { db } = open();
  const parts: Uint8Array[] = [];
  for await (const part of db.copyTo('copy (select generate_series(1, 3)) to stdout')) parts.push(part);
  expect(Buffer.concat(parts).toString()).toBe('1\n2\n3\n');
  for await (const part of db.copyTo('copy (select generate_series(1, 100000)) to stdout')) if (part) break;
  await expect(db.copyTo('copy absent to stdout')[Symbol.asyncIterator]().next()).rejects.toMatchObject({
    code: '42P01',
  });
  expect((await db.query('select 1 as one')).rows).toEqual([{ one: 1 }]);
});

test('a COPY whose connection breaks under it fails, and does not hang', async () => {
  const { db, endConnection } = open();
  async function* interrupted() {
    yield '1\n';
    await endConnection();
    yield '2\n';
  }
  await expect(db.copyFrom(`copy ${table} from stdin`, interrupted())).rejects.toMatchObject({
    code: 'CONNECTION_LOST',
  });
  const reading = async () => {
    for await (const part of db.copyTo('copy (select generate_series(1, 50000000)) to stdout'))
      if (part[0] === 49) await endConnection();
  };
  await expect(reading()).rejects.toMatchObject({ code: 'CONNECTION_LOST' });
  expect(await stored()).toEqual([]);
});

/** A transaction whose first statement is a COPY that was held, under a savepoint as postgresWriter's is. */
async function withHeldCopy(data: string) {
  const opened = open();
  const { session, db } = opened;
  await db.copyFrom(`copy ${table} from stdin`, '');
  session.allowsHolding = true;
  const transaction = session.begin();
  const count = await db.transaction(() => db.copyFrom(`copy ${table} from stdin`, data, { withCommit: true }));
  expect([count, session.connection.inTransaction]).toEqual([0, false]);
  return { ...opened, transaction };
}

test('a held COPY is committed with the last statement, or not at all', async () => {
  const { session, transaction } = await withHeldCopy('1\n2\n');
  expect(await session.commit(transaction, `select count(*) from ${table}`)).toBe('2');
  await session.connection.close();

  const fenced = await withHeldCopy('3\n');
  await expect(fenced.session.commit(fenced.transaction, 'select 1 / 0')).rejects.toMatchObject({ code: '22012' });
  expect(await stored()).toEqual([1, 2]);
});

test('a held COPY goes before any other statement, and outlasts the rollback of that one', async () => {
  const { session, db, insert, transaction } = await withHeldCopy('1\n');
  await expect(db.transaction(() => insert(-1))).rejects.toMatchObject({ code: '23514' });
  expect((await db.query(`select n from ${table}`)).rows).toEqual([{ n: 1 }]);
  await session.commit(transaction);
  expect(await stored()).toEqual([1]);
});

test('a held COPY that is rolled back does not reach the next transaction', async () => {
  const { session, db, insert, transaction } = await withHeldCopy('1\n');
  await session.rollback(transaction);
  await db.transaction(() => insert(2));
  expect(await stored()).toEqual([2]);
});

test('the error of a held COPY fails the commit, even if another statement met it and was rolled back', async () => {
  const { session, db, insert, transaction } = await withHeldCopy('1\n-1\n');
  await expect(db.transaction(() => insert(2))).rejects.toMatchObject({ code: '23514' });
  await expect(session.commit(transaction, 'select')).rejects.toMatchObject({ code: '23514' });
  await db.transaction(() => insert(3));
  expect(await stored()).toEqual([3]);
});
