import { createHash } from 'node:crypto';
import type pg from 'pg';
import type { Change } from '../model/executions/events.js';
import type { Log } from '../model/log.js';
import { ServiceLoop } from '../process/service-loop.js';
import type { ConnectionPool } from './connections/connection-pool.js';

/** The queue's hints are for workers alone. */
type Hint = Change | { kind: 'message' };

/** An execution that has just been queued. */
interface Queued {
  kind: 'execution';
  id: number;
  job: string;
}

/**
 * Passes on the hints that `notify_change` sends. It connects at the first subscription. Whenever hints may have been
 * missed it says `unknown`: after connecting, and every second behind a pooler, where LISTEN does not work.
 */
export class ChangeFeed {
  readonly #listeners = new Set<(hint: Hint, job?: string) => void>();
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
  onMessage(listener: (many: boolean, queued?: Queued) => void): () => void {
    return this.#hear((hint, job) => {
      if (hint.kind === 'unknown') listener(true);
      else if (hint.kind === 'execution' && job) listener(false, { kind: 'execution', id: Number(hint.id), job });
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

  #hear(listener: (hint: Hint, job?: string) => void): () => void {
    this.#listeners.add(listener);
    this.#loop.start();
    return () => {
      this.#listeners.delete(listener);
    };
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
    client.on('error', drop).on('notification', ({ payload }) => this.#publish(...parseChange(payload)));
    await client.query(`listen batchwright_${createHash('md5').update(this.schemaName).digest('hex')}`).catch(drop);
  }

  #publish(hint: Hint, job?: string): void {
    for (const listener of this.#listeners) listener(hint, job);
  }
}

function parseChange(payload: string | undefined): [hint: Hint, job?: string] {
  try {
    const [kind, id, state, job] = JSON.parse(payload ?? '') as ['execution', string, string | null, string?];
    return [{ kind, id, state }, job];
  } catch {
    return [{ kind: 'unknown' }];
  }
}
