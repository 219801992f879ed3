import { ConnectionPool } from '../../database/connections/connection-pool.js';
import type { Store } from '../../database/store.js';
import type { ServerState } from './server-state.js';

/**
 * Steps hold a connection for as long as they run and may wait for one another, so a limit on their pool could deadlock
 * them. `concurrency` bounds them.
 */
const unlimited = 10_000;

/** The pools from which steps take their connections: apart from the repository's, so that they cannot use it up. */
export class WorkDatabases {
  #own: ConnectionPool | undefined;
  readonly #datasources = new Map<string, ConnectionPool>();

  constructor(
    readonly store: Store,
    private readonly datasourceUrl: (name: string) => string,
  ) {}

  get own(): ConnectionPool {
    return (this.#own ??= this.store.connections.sibling(unlimited));
  }

  datasource(name: string): ConnectionPool {
    const url = this.datasourceUrl(name);
    const known = this.#datasources.get(url);
    if (known) return known;
    const pool = ConnectionPool.open({ connectionString: url, max: unlimited });
    const watch = this.store.connections.silenceWatch;
    if (watch) pool.watchForSilence(watch.options);
    this.#datasources.set(url, pool);
    return pool;
  }

  /** A store for the runtime's own statements on a datasource. It has no schema there. With no name, the repository's. */
  storeOn(name: string | undefined): Store {
    return name === undefined ? this.store : this.store.on(this.datasource(name));
  }

  /** Whether a server is another than the repository's. The cluster's id cannot tell, since a copy shares it. */
  isApart({ started }: ServerState): boolean {
    return Math.round(Number(this.store.connections.facts?.serverStart) * 1e6) !== Number(started);
  }

  async close(): Promise<void> {
    await Promise.all([this.#own, ...this.#datasources.values()].map(async (pool) => pool?.close()));
  }
}
