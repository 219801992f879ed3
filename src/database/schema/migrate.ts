import { setTimeout as sleep } from 'node:timers/promises';
import { BatchRuntimeError, codeOf, messageOf } from '../../model/errors/errors.js';
import { sqlStates } from '../../model/sql/sql-states.js';
import { listPackageFolder, readPackageFile } from '../../process/package-files.js';
import { checkSchema, ownObjects } from './schema-objects.js';
import type { Store } from '../store.js';

/** The schema's version, and the migrations that brought it there just now. */
export interface MigrationResult {
  version: number;
  applied: string[];
}

/**
 * Brings the schema up to date. When it already is, this only checks that it is whole. `installQueue` runs in the same
 * transaction, so the schema is never half made.
 */
export async function migrate(store: Store, installQueue: (store: Store) => Promise<void>): Promise<MigrationResult> {
  const files = listPackageFolder('migrations')
    .filter((file) => /^\d+-.*\.sql$/.test(file))
    .sort();
  const version = parseInt(files.at(-1) ?? '0', 10);
  try {
    if ((await storedVersion(store, version).catch(zeroIfAbsent)) === version) {
      await checkSchema(store);
      return { version, applied: [] };
    }
    return await store.transaction(async (transaction) => {
      await prepareSchema(transaction);
      const current = await storedVersion(transaction, version);
      const applied = files.filter((file) => parseInt(file, 10) > current);
      if (current > 0 && applied.length > 0) await lockTables(transaction);
      for (const file of applied) {
        await transaction.query(readPackageFile(`migrations/${file}`));
        await transaction.query('insert into schema_version (version) values ($1)', [parseInt(file, 10)]);
      }
      if (applied.length > 0) await installQueue(transaction);
      await checkSchema(transaction);
      return { version, applied };
    });
  } catch (error) {
    if (error instanceof BatchRuntimeError) throw error;
    const remedy =
      codeOf(error) === sqlStates.insufficientPrivilege
        ? 'Grant this role CREATE on the database, or create the schema with this role as its owner.'
        : 'Nothing was changed. The schema must be one that only batchwright uses, on Postgres 13 or later.';
    const message = `Cannot set up schema "${store.schemaName}": ${messageOf(error)}. ${remedy}`;
    throw new BatchRuntimeError('MIGRATION_FAILED', message, { cause: error });
  }
}

async function prepareSchema(store: Store): Promise<void> {
  await store.query(`select pg_advisory_xact_lock(hashtextextended($1, 0))`, [
    `batchwright migrate ${store.schemaName}`,
  ]);
  // "create schema if not exists" needs a privilege that the owner of an existing schema may lack.
  const existing = await store.query('select from pg_namespace where nspname = $1', [store.schemaName]);
  if (existing.length === 0) await store.query(`create schema ${store.schema}`);
  await store.query(`
    set local search_path = ${store.schema};
    set local idle_in_transaction_session_timeout = '2min';
    create table if not exists schema_version (
      version integer primary key,
      apply_time timestamptz not null default now()
    )`);
}

/** A statement timeout, a lock timeout and a deadlock. */
const lockFailures = ['57014', '55P03', '40P01'];

/**
 * Workers of the older release may be at work. Locks taken one by one could deadlock with theirs, and Postgres might
 * then fail a job. So this takes them all at once, and lets go and tries again before Postgres would look for a deadlock.
 */
async function lockTables(store: Store): Promise<void> {
  const [found] = await store.query<{ tables: string; patience: number }>(
    `select string_agg(format('%I.%I', schemaname, tablename), ', ' order by tablename) as tables,
       (select greatest(setting::integer / 2, 1) from pg_settings where name = 'deadlock_timeout') as patience
     from pg_tables where schemaname = $1 and tablename = any ($2)`,
    [store.schemaName, Object.keys(ownObjects().relations)],
  );
  const { tables, patience } = found!;
  await store.query('savepoint locks');
  for (;;) {
    try {
      await store.query(
        `set local statement_timeout = ${patience}; lock table ${tables}; set local statement_timeout = 0`,
      );
      return;
    } catch (error) {
      if (!lockFailures.includes(codeOf(error) ?? '')) throw error;
      await store.query('rollback to savepoint locks');
      await sleep(100 + 400 * Math.random());
    }
  }
}

async function storedVersion(store: Store, known: number): Promise<number> {
  const [row] = await store.query<{ version: number | null }>(
    `select max(version) as version from ${store.schema}.schema_version`,
  );
  const version = row?.version ?? 0;
  if (version > known) {
    throw new BatchRuntimeError(
      'SCHEMA_TOO_NEW',
      `Schema "${store.schemaName}" is at version ${version}, newer than the ${known} that this batchwright knows. Upgrade batchwright.`,
    );
  }
  return version;
}

function zeroIfAbsent(error: unknown): number {
  if (codeOf(error) === sqlStates.undefinedTable) return 0;
  throw error;
}
