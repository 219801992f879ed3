import type { ServerResponse } from 'node:http';
import type { FastifyReply } from 'fastify';
import type { Change, Runtime } from '../index.js';
import type { ApiEvent } from '../model/api-types.js';
import { messageOf } from '../model/errors/errors.js';
import { HttpError } from './http-error.js';

const MAX_STREAMS = 200;
const MAX_BACKLOG = 256 * 1024;
const HEARTBEAT = 15_000;

/** How long a stream's caller may go on listening. */
export interface Permit {
  expires: Date | null;
  isValid(): Promise<boolean>;
}

/** The open answers of /api/events. */
export class EventStreams {
  readonly #open = new Map<ServerResponse, Permit>();

  constructor(private readonly runtime: Runtime) {}

  /** Takes the reply over, and writes the cluster's changes to it until either side ends it. */
  open(reply: FastifyReply, permit: Permit): void {
    if (this.#open.size >= MAX_STREAMS) {
      const message = `This server has ${MAX_STREAMS} event streams open, which is its limit. Close one.`;
      throw new HttpError(503, 'TOO_MANY_STREAMS', message, { 'retry-after': '15' });
    }
    const response = reply.hijack().raw;
    // The client may have left while its credentials were checked, and then no 'close' is to come.
    if (response.destroyed) return;
    reply.headers({ 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
    response.writeHead(200, reply.getHeaders() as Record<string, string>);
    write(response, `retry: 2000\n${messageFor({ kind: 'unknown' })}`);

    const unsubscribe = this.runtime.changes.subscribe((change) => write(response, messageFor(change)));
    const heartbeat = setInterval(() => void this.#verify(response, permit), HEARTBEAT);
    const remaining = permit.expires ? permit.expires.getTime() - Date.now() : Infinity;
    const expiry = remaining < 2 ** 31 ? setTimeout(() => response.end(), remaining) : undefined;
    this.#open.set(response, permit);
    response.once('close', () => {
      unsubscribe();
      clearInterval(heartbeat);
      clearTimeout(expiry);
      this.#open.delete(response);
    });
  }

  /** Ends the streams whose callers have logged out. */
  async verifyAll(): Promise<void> {
    await Promise.all([...this.#open].map(([response, permit]) => this.#verify(response, permit)));
  }

  close(): void {
    for (const response of this.#open.keys()) response.end().socket?.end();
  }

  async #verify(response: ServerResponse, permit: Permit): Promise<void> {
    const isValid = await permit.isValid().catch((error: unknown) => {
      this.runtime.log.debug({}, `an event stream ends, since its caller cannot be verified: ${messageOf(error)}`);
      return false;
    });
    if (isValid) write(response, ': keep-alive\n\n');
    else response.end();
  }
}

/** A client that does not read is dropped. It loses nothing: its next stream begins with `unknown`. */
function write(response: ServerResponse, text: string): void {
  if (response.writableLength > MAX_BACKLOG) response.destroy();
  else if (!response.writableEnded) response.write(text);
}

function messageFor(change: Change): string {
  const event = (change.kind === 'execution' ? { ...change, executionId: Number(change.id) } : change) as ApiEvent;
  return `data: ${JSON.stringify(event)}\n\n`;
}
