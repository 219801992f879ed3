import type { Socket } from 'node:net';
import type pg from 'pg';
import type { Log } from '../model/log.js';
import { type ConnectionFacts, factsOf } from './connection-facts.js';
import { textTypes } from './row-types.js';

/** How many looks in a row must find that the server is not at work on a statement that gets no answer. */
const verdictsNeeded = 2;
const longestInterval = 5000;

/** Connections whose statement waits for this process, to produce or to consume the data of a COPY. */
const heldUpHere = new WeakSet<pg.ClientBase>();

/** Waits for something in this process that a statement needs. Meanwhile its connection is quiet for a good reason. */
export async function holdingUp<T>(client: pg.ClientBase, wait: Promise<T>): Promise<T> {
  heldUpHere.add(client);
  try {
    return await wait;
  } finally {
    heldUpHere.delete(client);
  }
}

/** Runs a statement on a connection of the watch's own, and gives up after a while. */
export type Probe = (config: pg.QueryConfig, timeout: number) => Promise<pg.QueryResult<Record<string, string>>>;

interface Observation {
  /** The bytes that had passed in each direction. Undefined while no statement is under way. */
  traffic?: string;
  verdicts: number;
}

/**
 * Finds connections that have gone silent, as when a NAT or load balancer forgets them, and breaks them so that their
 * users reconnect. A statement that is only slow is left alone: another connection asks the server which it is.
 */
export class SilenceWatch {
  /** Whatever dropped that connection has probably dropped the others that were idle then. */
  lastFound = 0;
  readonly #watched = new Map<pg.ClientBase, Observation>();
  readonly #interval: number;
  #timer: NodeJS.Timeout | undefined;

  /** It finds a silent connection within one `lease`. */
  constructor(
    readonly options: { lease: number; log: Log },
    private readonly probe: Probe,
  ) {
    this.#interval = Math.min(options.lease / 4, longestInterval);
  }

  /** Whether the server has just said that it knows nothing of a statement which still waits here. */
  get hasSuspect(): boolean {
    return [...this.#watched.values()].some(({ verdicts }) => verdicts > 0);
  }

  add(client: pg.ClientBase): void {
    this.#watched.set(client, { verdicts: 0 });
    this.#timer ??= this.#schedule();
  }

  remove(client: pg.ClientBase): void {
    this.#watched.delete(client);
  }

  #schedule(): NodeJS.Timeout {
    const next = (): void => {
      this.#timer = this.#watched.size > 0 ? this.#schedule() : undefined;
    };
    return setTimeout(() => void this.#look().finally(next), this.#interval).unref();
  }

  async #look(): Promise<void> {
    for (const [client, observation] of [...this.#watched]) {
      const traffic = trafficOf(client);
      const isQuiet = (): boolean => traffic !== undefined && traffic === trafficOf(client);
      const wasQuiet = traffic !== undefined && traffic === observation.traffic;
      observation.traffic = traffic;
      // With no answer to the probe, the whole server or network is away, and nothing can be said.
      const isIgnored = wasQuiet && (await this.#isIgnored(client).catch(() => false));
      observation.verdicts = isIgnored && isQuiet() ? observation.verdicts + 1 : 0;
      if (observation.verdicts >= verdictsNeeded) await this.#break(client);
    }
  }

  /** Whether the server is not at work on the client's statement. */
  async #isIgnored(client: pg.ClientBase): Promise<boolean> {
    const facts = factsOf(client);
    const pid = (client as unknown as { processID: number }).processID;
    // Behind a pooler, any statement of this role that has run for a while may be the one.
    const candidates =
      facts?.behindPooler === false
        ? `pid = ${pid}`
        : `usename = session_user and datname = current_database() and pid <> pg_backend_pid()
           and coalesce(query_start < now() - interval '${this.#interval / 2}ms', true)`;
    const { rows } = await this.#ask(
      `select extract(epoch from pg_postmaster_start_time()) as started, pg_is_in_recovery() as standby, exists (
         select from pg_stat_activity where ${candidates} and coalesce(wait_event, '') not in ('ClientRead', 'ClientWrite')
       ) as working`,
    );
    const { started, standby, working } = rows[0]!;
    if (!facts || started === facts.serverStart) return working === 'f';
    // Two primaries at one address mean a failover. A standby may be one of several that share the reads.
    return standby === 'f' && !facts.readOnly;
  }

  async #break(client: pg.ClientBase): Promise<void> {
    this.lastFound = Date.now();
    this.#watched.delete(client);
    this.options.log.warn({}, 'a connection to the database has gone silent, and is replaced');
    socketOf(client)?.destroy(Object.assign(new Error('it went silent'), { code: 'ETIMEDOUT' }));
    const facts = factsOf(client);
    if (facts?.behindPooler === false)
      await this.#endBackend(client, facts).catch(() => 'its locks last until TCP gives up');
  }

  /** The server has not been told either, and would keep the connection's locks. */
  #endBackend(client: pg.ClientBase, { serverStart }: ConnectionFacts): Promise<unknown> {
    const pid = (client as unknown as { processID: number }).processID;
    return this.#ask(
      `select pg_terminate_backend(pid) from pg_stat_activity
       where pid = ${pid} and usename = session_user and extract(epoch from pg_postmaster_start_time())::text = '${serverStart}'
         and backend_start < now() - interval '${this.#interval * verdictsNeeded}ms'`,
    );
  }

  async #ask(statement: string): ReturnType<Probe> {
    const text = `select set_config('role', 'none', true); ${statement}`;
    return [await this.probe({ text, types: textTypes }, Math.max(this.#interval, 1000))].flat().at(-1)!;
  }
}

export function socketOf(client: pg.ClientBase): Socket | undefined {
  return (client as unknown as { connection?: { stream: Socket } }).connection?.stream;
}

function trafficOf(client: pg.ClientBase): string | undefined {
  const socket = socketOf(client);
  const isWaiting = (client as unknown as { readyForQuery?: boolean }).readyForQuery === false;
  if (!isWaiting || heldUpHere.has(client) || socket?.bytesRead === undefined) return undefined;
  return `${socket.bytesRead} ${socket.bytesWritten} ${socket.writableLength}`;
}
