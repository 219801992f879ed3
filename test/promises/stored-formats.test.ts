import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ManualClock } from 'batchwright';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ConnectionPool } from '../../src/database/connections/connection-pool.js';
import { Store } from '../../src/database/store.js';
import { emptyMetrics } from '../../src/model/executions/metrics.js';
import { packagePath } from '../../src/process/package-path.js';
import { installQueue } from '../../src/queue/install-queue.js';
import { createDatabase } from '../support/database.js';
import { testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';

const migration = (file: string) => readFileSync(packagePath(`migrations/${file}`), 'utf8');

/** Builds the schema that the release had, from its migrations, and fills it with the rows that it left. */
async function restore(store: Store, { migrations, loaded, tables }) {
  await store.query('create table loaded as select unnest($1::integer[]) as n', [loaded]);
  await store.query(`create schema stored; set local search_path = stored;
    create table schema_version (version integer primary key, apply_time timestamptz not null default now())`);
  for (const file of Object.keys(migrations)) {
    await store.query(migration(file));
    await store.query('insert into schema_version values ($1)', [parseInt(file, 10)]);
  }
  await installQueue(store);
  for (const [table, rows] of Object.entries(tables)) {
    const columns = await store.query<{ name: string; identity: boolean }>(
      `select quote_ident(attname) as name, attidentity <> '' as identity from pg_attribute
       where attrelid = $1::regclass and attnum > 0 and not attisdropped and attgenerated = ''`,
      [table],
    );
    const names = columns.map(({ name }) => name).join();
    await store.query(`alter table ${table} disable trigger user`);
    await store.query(
      `insert into ${table} (${names}) overriding system value
       select ${names} from unnest($1::json[]) stored_row, json_populate_record(null::${table}, stored_row)`,
      [rows],
    );
    await store.query(`alter table ${table} enable trigger user`);
    for (const { name } of columns.filter(({ identity }) => identity)) {
      await store.query(`select setval(pg_get_serial_sequence($1, $2), max(${name})) from ${table}`, [table, name]);
    }
  }
}

describe.each(readdirSync(import.meta.dirname).filter((name) => name.startsWith('format-')))('%s', (format) => {
  const folder = join(import.meta.dirname, format);
  const stored = JSON.parse(readFileSync(join(folder, 'database.json'), 'utf8'));

  test('its migrations are as they were released', () => {
    const hashes = Object.keys(stored.migrations).map((file) => [
      file,
      createHash('sha256').update(migration(file)).digest('hex'),
    ]);
    expect(Object.fromEntries(hashes)).toEqual(stored.migrations);
  });

  async function restored() {
    const database = await createDatabase();
    const pool = ConnectionPool.open({ connectionString: database });
    onTestFinished(() => pool.close());
    const store = new Store(pool, 'stored', 'restore');
    await store.transaction((transaction) => restore(transaction, stored));
    const options = { database, schema: 'stored', jobsDir: join(folder, 'jobs'), systemProperties: { folder } };
    return { store, options };
  }

  test('the upgrade gives way to a worker that is at work, and does not deadlock with it', async () => {
    const { store, options } = await restored();
    let upgrading: ReturnType<typeof testRuntime> | undefined;
    await store.transaction(async (worker) => {
      await worker.query('select from stored.worker');
      upgrading = testRuntime({ ...options, start: false });
      const waiting = `select from pg_locks where relation = 'stored.worker'::regclass and not granted`;
      await until(async () => (await worker.query(waiting)).length > 0);
      await worker.query('select from stored.step_execution, stored.job_execution');
    });
    expect((await upgrading)?.runtime.migration.applied).not.toEqual([]);
  });

  test.each(['commit', 'rollback'])('a commit that is pending, and ended in a %s, is settled', async (end) => {
    const { store, options } = await restored();
    const target = new pg.Client(options.database);
    await target.connect();
    const [, { rows }] = await target.query(`begin; select pg_current_xact_id()::text as xid; ${end}`);
    await target.end();
    if (end === 'rollback') await store.query('delete from loaded');
    const previous = { readerCheckpoint: null, writerCheckpoint: null, userData: null, metrics: emptyMetrics() };
    const pending = { datasource: 'warehouse', xid: rows[0].xid, previous };
    await store.query('update stored.step_execution set pending = $1 where id = 1', [pending]);

    const { rerun } = await testRuntime({ ...options, datasources: { warehouse: options.database } });
    expect((await rerun({ executionId: 1 })).batchStatus).toBe('COMPLETED');
    expect(await store.query('select n from loaded order by n')).toEqual([1, 3, 4, 5, 6, 7].map((n) => ({ n })));
  });

  test('its secret parameters can be encrypted, and a restart then reuses them', async () => {
    const { store, options } = await restored();
    const { runtime, operator } = await testRuntime({ ...options, secretKey: 'a key for stored data', start: false });
    const passwords = () =>
      store.query(`select parameters -> 'password' as value from stored.job_execution where id = 1`);
    expect(await passwords()).toEqual([{ value: expect.any(String) }]);

    expect(await runtime.encryptSecrets()).toMatchObject({ unreadable: 0 });
    expect(await passwords()).toMatchObject([{ value: { encrypted: expect.any(String) } }]);
    const id = await operator.restart(1, { failAt: '0' }, { reuseParameters: true });
    await runtime.start();
    expect(await operator.waitFor(id)).toMatchObject({
      batchStatus: 'COMPLETED',
      parameters: { password: '********' },
    });
  });

  test('its database opens whole, its failed execution restarts from the checkpoint, and its timers fire', async () => {
    const { store, options } = await restored();
    const clock = new ManualClock(new Date('2026-03-02T12:00:00Z'));
    const { runtime, operator, rerun } = await testRuntime({ ...options, clock });

    const failed = await operator.getJobExecution(1);
    expect(failed).toMatchObject({
      batchStatus: 'FAILED',
      error: { message: 'stored failure' },
      parameters: { failAt: '6', password: '********' },
      steps: [{ metrics: { readCount: 4, writeCount: 3, rejectCount: 1 } }],
    });
    expect(await operator.getRejects(1)).toMatchObject([{ line: 3, item: { n: '2' } }]);
    expect(await operator.getLogs(1)).toMatchObject([{ message: 'about to fail', fields: { row: '6' } }]);

    const restarted = await rerun(failed);
    expect(restarted).toMatchObject({ batchStatus: 'COMPLETED', steps: [{ metrics: { readCount: 3 } }] });
    expect(restarted.steps[0].persistentUserData).toEqual({
      since: new Date(0),
      bytes: new Uint8Array([1]),
      seen: new Map([...'1234567'].map((n) => [n, true])),
      sums: new Set([1n]),
    });
    expect((await store.query<{ n: number }>('select n from loaded order by n')).map(({ n }) => n)).toEqual([
      1, 3, 4, 5, 6, 7,
    ]);

    await clock.advanceTo(new Date('2026-03-03T12:00:00Z'));
    const ledger = await runtime.timers.history('nightly');
    expect(ledger.map(({ scheduledTime, outcome }) => `${scheduledTime.toISOString()} ${outcome}`)).toEqual(
      ['03', '02', '01'].map((day) => `2026-03-${day}T01:00:00.000Z fired`),
    );
    expect(await operator.getJobExecution(ledger[0].executionId)).toMatchObject({ batchStatus: 'COMPLETED' });
    expect(await runtime.timers.get('nightly')).toMatchObject({ info: { team: 'sales' } });
    expect(await runtime.timers.get('hourly')).toMatchObject({ paused: true });
  });
});
