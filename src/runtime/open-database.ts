import { setTimeout as sleep } from 'node:timers/promises';
import { processConnectionName } from '../database/connections/application-names.js';
import { ConnectionPool } from '../database/connections/connection-pool.js';
import { migrate, type MigrationResult } from '../database/schema/migrate.js';
import { keepSchemaOffRolePath } from '../database/embedded/role-path.js';
import { Store } from '../database/store.js';
import { isOutage } from '../model/errors/runtime-errors.js';
import type { Settings } from '../settings/load-settings.js';

/** The repository's statements are short and never nested, so a few connections serve any number of jobs. */
const repositoryConnections = 6;

export interface OpenDatabase {
  store: Store;
  migration: MigrationResult;
  close: () => Promise<void>;
}

/** Reaches the database, starting the embedded server if that is the one, and leaves the schema as it is. */
export async function joinDatabase(settings: Settings, workerId: string): Promise<Omit<OpenDatabase, 'migration'>> {
  const { pool, release } = await connect(settings);
  const close = (): Promise<void> => pool.close().finally(release);
  return { store: new Store(pool, settings.schema, processConnectionName(workerId)), close };
}

/** Connects, and brings the schema up to date. */
export async function openDatabase(settings: Settings, workerId: string): Promise<OpenDatabase> {
  const { store, close } = await joinDatabase(settings, workerId);
  const installQueue = async (transaction: Store): Promise<void> =>
    (await import('../queue/install-queue.js')).installQueue(transaction);
  // An embedded server that is recovering from a crash is worth waiting for. Any other may be a wrong URL.
  for (let tries = settings.database === undefined ? 100 : 1; ; tries--) {
    try {
      const migration = await migrate(store, installQueue);
      if (settings.database === undefined && migration.applied.length > 0) await keepSchemaOffRolePath(store);
      return { store, migration, close };
    } catch (error) {
      if (tries <= 1 || !isOutage(error)) {
        await close();
        throw error;
      }
      await sleep(100);
    }
  }
}

async function connect({
  database,
  projectDir,
}: Settings): Promise<{ pool: ConnectionPool; release?: () => Promise<void> }> {
  const open = (connectionString: string, revive?: () => Promise<void>): ConnectionPool =>
    ConnectionPool.open(
      { connectionString, max: repositoryConnections, fallback_application_name: 'batchwright' },
      revive,
    );
  if (typeof database === 'string') return { pool: open(database) };
  if (database) return { pool: new ConnectionPool(database, { borrowed: true }) };
  const { EmbeddedPostgres } = await import('../database/embedded/embedded-postgres.js');
  const embedded = new EmbeddedPostgres(projectDir);
  const hold = await embedded.acquire();
  return { pool: open(hold.url, () => embedded.ensureRunning()), release: () => hold.release() };
}
