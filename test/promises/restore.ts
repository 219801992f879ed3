import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ConnectionPool } from '../../src/database/connections/connection-pool.js';
import { Store } from '../../src/database/store.js';
import { packagePath } from '../../src/process/package-path.js';
import { installQueue } from '../../src/queue/install-queue.js';
import { createDatabase } from '../support/database.js';
import { tempFolder } from '../support/folder.js';

export const formats = readdirSync(import.meta.dirname).filter((name) => name.startsWith('format-'));

/** What scripts/store-format.js wrote, with the jobs' files in the folder `work`. */
export const storedBy = (format: string, work = '') =>
  JSON.parse(readFileSync(join(import.meta.dirname, format, 'database.json'), 'utf8').replaceAll('$WORK', work));

export const migration = (file: string) => readFileSync(packagePath(`migrations/${file}`), 'utf8');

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

async function restoreJobTables(store: Store, { jobTables = [] }) {
  for (const { name, columns, comment, rows } of jobTables) {
    await store.query(`create table ${name} (${columns}); comment on table ${name} is '${comment ?? ''}'`);
    await store.query(
      `insert into ${name} select r.* from unnest($1::json[]) stored_row, json_populate_record(null::${name}, stored_row) r`,
      [rows],
    );
  }
}

/** A database and a folder as a release left them, and the options of a runtime on both. */
export async function restored(format: string) {
  const files = Object.entries<string>(storedBy(format).files ?? {});
  const work = tempFolder(Object.fromEntries(files.map(([name, bytes]) => [name, Buffer.from(bytes, 'base64')])));
  const stored = storedBy(format, work);
  const database = await createDatabase();
  const pool = ConnectionPool.open({ connectionString: database });
  onTestFinished(() => pool.close());
  const store = new Store(pool, 'stored', 'restore');
  await restoreJobTables(store, stored);
  await store.transaction((transaction) => restore(transaction, stored));
  const folder = join(import.meta.dirname, format);
  const options = { database, schema: 'stored', jobsDir: join(folder, 'jobs'), systemProperties: { folder, work } };
  return { store, options, work };
}
