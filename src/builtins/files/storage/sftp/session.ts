import type { SFTPWrapper } from 'ssh2';
import { messageOf } from '../../../../artifacts/index.js';
import { StorageUnavailableError } from '../storage-errors.js';
import { connect, type Link } from './connect.js';
import { connectionSettings } from './connection-settings.js';

/** After this long with no request, a session with open files shows that it is alive, and any other ends. */
const idleMs = 15_000;

type Done<T> = (error?: Error | null, value?: T) => void;

const sessions = new Map<string, Promise<Session>>();

/** The session that this thread shares for a connection. A lost one is replaced. */
export function sessionOf(name: string): Promise<Session> {
  const settings = connectionSettings(name);
  const key = JSON.stringify(settings);
  let session = sessions.get(key);
  if (!session) {
    const forget = (): void => void sessions.delete(key);
    session = connect(settings).then((link) => new Session(link, settings.timeoutMs, forget));
    session.catch(forget);
    sessions.set(key, session);
  }
  return session;
}

/**
 * One login. It keeps the process alive only while an answer is due. It also keeps its own list of those requests,
 * since ssh2 never answers one that is made after the connection has gone.
 */
export class Session {
  /** How many files and folders are open. */
  handles = 0;
  readonly #link: Link;
  readonly #timeoutMs: number;
  readonly #onEnd: () => void;
  readonly #waiting = new Set<(error: Error) => void>();
  #loss: string | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(link: Link, timeoutMs: number, onEnd: () => void) {
    this.#link = link;
    this.#timeoutMs = timeoutMs;
    this.#onEnd = onEnd;
    const lose = (error?: unknown): void =>
      this.#end(error instanceof Error ? error.message : 'the connection was lost');
    link.client.on('error', lose).on('close', lose);
    link.sftp.on('error', lose).on('end', lose).on('close', lose);
    this.#watch();
  }

  get isOver(): boolean {
    return this.#loss !== undefined;
  }

  /** The server's refusals are thrown as they come, with their status as `code`. */
  request<T = void>(send: (sftp: SFTPWrapper, done: Done<T>) => void): Promise<T> {
    if (this.#loss !== undefined) return Promise.reject(new StorageUnavailableError(this.#loss));
    return new Promise<T>((resolve, reject) => {
      send(this.#link.sftp, (error, value) => {
        if (error && statusOf(error) === undefined) this.#end(messageOf(error));
        this.#waiting.delete(reject);
        this.#watch();
        if (this.#loss !== undefined) reject(new StorageUnavailableError(this.#loss));
        else if (error) reject(error);
        else resolve(value as T);
      });
      this.#waiting.add(reject);
      if (this.#waiting.size === 1) this.#watch();
    });
  }

  /** Makes a request that is an extension of OpenSSH's. False if the server does not have it. */
  async extension(send: (sftp: SFTPWrapper, done: Done<void>) => void): Promise<boolean> {
    try {
      await this.request(send);
      return true;
    } catch (error) {
      if (statusOf(error) === status.unsupported || /does not support/.test(messageOf(error))) return false;
      throw error;
    }
  }

  #watch(): void {
    clearTimeout(this.#timer);
    if (this.isOver) return;
    if (this.#waiting.size > 0) {
      this.#timer = setTimeout(() => this.#end(`no answer within ${this.#timeoutMs / 1000} s`), this.#timeoutMs);
    } else {
      this.#timer = setTimeout(() => this.#idle(), idleMs).unref();
    }
    // The timer alone decides whether the process stays.
    this.#link.socket.unref();
  }

  #idle(): void {
    if (this.handles > 0) {
      this.request<string>((sftp, done) => sftp.realpath('.', done)).catch(() => 'the next request reconnects');
    } else {
      this.#link.client.end();
      this.#end('the connection was idle');
    }
  }

  #end(reason: string): void {
    if (this.isOver) return;
    this.#loss = reason;
    clearTimeout(this.#timer);
    this.#onEnd();
    this.#link.socket.destroy();
    for (const reject of this.#waiting) reject(new StorageUnavailableError(reason));
  }
}

export const status = { endOfFile: 1, noSuchFile: 2, denied: 3, unsupported: 8 } as const;

/** The status with which the server refused a request. Undefined for any other error. */
export function statusOf(error: unknown): number | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'number' ? code : undefined;
}

/** Gives undefined in place of a refusal with one of these statuses, or with any if none is given. */
export async function unlessRefused<T>(request: Promise<T>, ...statuses: number[]): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    const found = statusOf(error);
    if (found !== undefined && (statuses.length === 0 || statuses.includes(found))) return undefined;
    throw error;
  }
}
