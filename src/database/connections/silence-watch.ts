import type { Socket } from 'node:net';
import type pg from 'pg';
import { ownedConnectionPattern } from './application-names.js';
import type { Log } from '../../model/log.js';
import { type ConnectionFacts, factsOf, processIdOf } from './connection-facts.js';
import { textTypes } from '../row-types.js';
import { literal } from '../sql-text.js';

/** How many looks in a row must find that the server is not at work on a statement that gets no answer. */
const verdictsNeeded = 2;
const longestInterval = 5000;

/** Connections whose statement waits for this process, to produce or to consume the data of a COPY. */
const heldUpHere = new WeakSet<pg.ClientBase>();

/** The `application_name` of each connection that a step or an execution holds. */
export const connectionNames = new WeakMap<pg.ClientBase, string>();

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
  /** When it last had no statement under way, by `performance.now()`. */
  lastIdle: number;
  noteIdle: () => void;
}

/**
 * Finds connections that have gone silent, as when a NAT or load balancer forgets them, and breaks them so that their
 * users reconnect. A statement that is only slow is left alone: another connection asks the server which it is.
 * No timeout could tell the two apart.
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
    const noteIdle = (): void => {
      observation.lastIdle = performance.now();
    };
    const observation: Observation = { verdicts: 0, lastIdle: performance.now(), noteIdle };
    this.#watched.set(client.on('drain', noteIdle), observation);
    if (!this.#timer) this.#timer = this.#schedule();
  }

  remove(client: pg.ClientBase): void {
    const observation = this.#watched.get(client);
    if (observation) client.off('drain', observation.noteIdle);
    connectionNames.delete(client);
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
      if (!isWaiting(client)) observation.noteIdle();
      const traffic = trafficOf(client);
      const isQuiet = (): boolean => traffic !== undefined && traffic === trafficOf(client);
      const wasQuiet = traffic !== undefined && traffic === observation.traffic;
      observation.traffic = traffic;
      // With no answer to the probe, the whole server or network is away, and nothing can be said.
      const isIgnored = wasQuiet && (await this.#isIgnored(client, observation).catch(() => false));
      observation.verdicts = isIgnored && isQuiet() ? observation.verdicts + 1 : 0;
      if (observation.verdicts >= verdictsNeeded) await this.#break(client);
    }
  }

  /** Whether the server is not at work on the client's statement. */
  async #isIgnored(client: pg.ClientBase, { lastIdle }: Observation): Promise<boolean> {
    const facts = factsOf(client);
    const pid = processIdOf(client);
    const candidates = facts?.behindPooler === false ? `pid = ${pid}` : this.#mayBelongTo(client, lastIdle);
    const asked = performance.now();
    const { rows } = await this.#ask(
      `select extract(epoch from pg_postmaster_start_time()) as started, pg_is_in_recovery() as standby, exists (
         select from pg_stat_activity where ${candidates} and coalesce(wait_event, '') not in ('ClientRead', 'ClientWrite')
       ) as working`,
    );
    // A question that was long on its way has the statement's age wrong.
    if (facts?.behindPooler && performance.now() - asked > this.#probeTimeout) return false;
    const { started, standby, working } = rows[0]!;
    // A connection to a pooler outlives a restart of the server, and so does a statement that began after it.
    if (!facts || started === facts.serverStart || (facts.behindPooler && standby === 'f' && !facts.readOnly))
      return working === 'f';
    // Two primaries at one address mean a failover. A standby may be one of several that share the reads.
    return standby === 'f' && !facts.readOnly;
  }

  /** Behind a pooler, it may be any statement of this role that is of the right age, and is not another step's. */
  #mayBelongTo(client: pg.ClientBase, lastIdle: number): string {
    const greatestAge = Math.ceil(performance.now() - lastIdle + this.#probeTimeout);
    const name = connectionNames.get(client);
    return `usename = session_user and datname = current_database() and pid <> pg_backend_pid()
      and coalesce(now() - query_start between '${this.#interval / 2}ms' and '${greatestAge}ms', true)
      and (application_name !~ '${ownedConnectionPattern}' or application_name = ${literal(name ?? '')})`;
  }

  get #probeTimeout(): number {
    return Math.max(this.#interval, 1000);
  }

  async #break(client: pg.ClientBase): Promise<void> {
    this.lastFound = Date.now();
    this.remove(client);
    this.options.log.warn({}, 'a connection to the database has gone silent, and is replaced');
    socketOf(client)?.destroy(Object.assign(new Error('it went silent'), { code: 'ETIMEDOUT' }));
    const facts = factsOf(client);
    if (facts?.behindPooler !== false) return;
    // If this fails, the connection's locks last until TCP gives up.
    await this.#endBackend(client, facts).catch(() => undefined);
  }

  /** The server has not been told either, and would keep the connection's locks. */
  #endBackend(client: pg.ClientBase, { serverStart }: ConnectionFacts): Promise<unknown> {
    const pid = processIdOf(client);
    return this.#ask(
      `select pg_terminate_backend(pid) from pg_stat_activity
       where pid = ${pid} and usename = session_user and extract(epoch from pg_postmaster_start_time())::text = '${serverStart}'
         and backend_start < now() - interval '${this.#interval * verdictsNeeded}ms'`,
    );
  }

  async #ask(statement: string): ReturnType<Probe> {
    const text = `select set_config('role', 'none', true); ${statement}`;
    return [await this.probe({ text, types: textTypes }, this.#probeTimeout)].flat().at(-1)!;
  }
}

export function socketOf(client: pg.ClientBase): Socket | undefined {
  return (client as unknown as { connection?: { stream: Socket } }).connection?.stream;
}

function isWaiting(client: pg.ClientBase): boolean {
  return (client as unknown as { readyForQuery?: boolean }).readyForQuery === false;
}

function trafficOf(client: pg.ClientBase): string | undefined {
  const socket = socketOf(client);
  if (!isWaiting(client) || heldUpHere.has(client) || socket?.bytesRead === undefined) return undefined;
  return `${socket.bytesRead} ${socket.bytesWritten} ${socket.writableLength}`;
}
