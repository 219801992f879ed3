import type pg from 'pg';
import type { Store } from '../database/store.js';
import { taskName } from './queue-message.js';

const asSavepoint = new Map([
  ['begin', 'savepoint queue'],
  ['commit', 'release savepoint queue'],
  ['rollback', 'rollback to savepoint queue'],
]);

/**
 * Runs graphile-worker's migrations in batchwright's own schema and transaction: one schema to grant, back up and drop,
 * and no half-made one after a crash.
 */
export async function installQueue(store: Store): Promise<void> {
  const { Logger, runMigrations } = await import('graphile-worker');
  // Without its version table, graphile-worker fails a statement and then creates a schema, which a plain role may not.
  await store.query(`create table if not exists ${store.schema}.migrations (
    id integer primary key, ts timestamptz not null default now(), breaking boolean not null default false)`);
  await runMigrations({ pgPool: poolOver(store), schema: store.schemaName, logger: new Logger(() => () => {}) });
  // Each message uses up one of these 32-bit ids, on an insert that then does nothing.
  await store.query(`alter table ${store.schema}._private_tasks alter column id set cycle`);
  // Registers the task now. The first message would otherwise, and block all others until its transaction ends.
  await store.query(`select ${store.schema}.add_job($1, job_key => 'install')`, [taskName]);
  await store.query(`select ${store.schema}.remove_job('install')`);
}

function poolOver(store: Store): pg.Pool {
  const nothing = (): void => {};
  const client = {
    async query(statement: string | { text: string; values?: unknown[] }, values?: unknown[]): Promise<object> {
      const config = typeof statement === 'string' ? { text: statement, values } : statement;
      // It would shut down every graphile-worker on the database, whatever its schema.
      if (config.values?.[0] === 'worker:migrate') return { rows: [] };
      return { rows: await store.query(asSavepoint.get(config.text) ?? config.text, config.values) };
    },
    release: nothing,
  };
  return { connect: () => Promise.resolve(client), listeners: () => [nothing] } as unknown as pg.Pool;
}
