import { createHash } from 'node:crypto';
import type pg from 'pg';
import type { Change } from '../model/events.js';
import type { Log } from '../model/log.js';
import { ServiceLoop } from '../model/service-loop.js';
import type { ConnectionPool } from './connection-pool.js';

/** The queue's hints are for workers alone. */
type Hint = Change | { kind: 'message' };

/**
 * Passes on the hints that `notify_change` sends. It connects at the first subscription. Whenever hints may have been
 * missed it says `unknown`: after connecting, and every second behind a pooler, where LISTEN does not work.
 */
export class ChangeFeed {
  readonly #listeners = new Set<(hint: Hint) => void>();
  readonly #loop: ServiceLoop;
  #pool: ConnectionPool | undefined;
  #client: pg.PoolClient | undefined;
  #drop: (() => void) | undefined;

  constructor(
    private readonly connections: ConnectionPool,
    private readonly schemaName: string,
    log: Log,
  ) {
    this.#loop = new ServiceLoop('listen for changes', 1000, log, () => this.#keepListening());
  }

  /** Gives a function that ends the subscription. */
  subscribe(listener: (change: Change) => void): () => void {
    return this.#hear((hint) => hint.kind !== 'message' && listener(hint));
  }

  /** Tells when a queue message may be waiting. A new execution's own hint stands for that of its message. */
  onMessage(listener: (many: boolean) => void): () => void {
    return this.#hear((hint) => {
      if (hint.kind === 'unknown') listener(true);
      else if (hint.kind === 'message' || (hint.kind === 'execution' && hint.state === 'STARTING')) listener(false);
    });
  }

  async close(): Promise<void> {
    const stopped = this.#loop.stop();
    this.#drop?.();
    await stopped;
    this.#drop?.();
    await this.#pool?.close();
  }

  #hear(listener: (hint: Hint) => void): () => void {
    this.#listeners.add(listener);
    this.#loop.start();
    return () => void this.#listeners.delete(listener);
  }

  async #keepListening(): Promise<void> {
    // A connection that only listens would never be found silent.
    await this.#client?.query('').catch(() => this.#drop?.());
    if (this.#client) return;
    if (!this.connections.behindPooler) await this.#listen();
    this.#publish({ kind: 'unknown' });
  }

  async #listen(): Promise<void> {
    const pool = (this.#pool ??= this.connections.sibling(1));
    const client = await pool.connect();
    const drop = (): void => {
      if (this.#client === client) this.#client = undefined;
      pool.release(client, true);
    };
    this.#client = client;
    this.#drop = drop;
    client.on('error', drop).on('notification', ({ payload }) => this.#publish(parseChange(payload)));
    await client.query(`listen batchwright_${createHash('md5').update(this.schemaName).digest('hex')}`).catch(drop);
  }

  #publish(hint: Hint): void {
    for (const listener of this.#listeners) listener(hint);
  }
}

function parseChange(payload: string | undefined): Hint {
  try {
    const [kind, id, state] = JSON.parse(payload ?? '') as ['execution', string, string | null];
    return { kind, id, state };
  } catch {
    return { kind: 'unknown' };
  }
}
