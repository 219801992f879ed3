import { messageOf } from '../model/errors/errors.js';
import type { Log } from '../model/log.js';
import type { QueueMessage } from '../queue/queue-message.js';
import type { HeldWork } from './held-work.js';

type Take = (message: QueueMessage) => Promise<HeldWork | 'waiting' | undefined>;

/**
 * Takes up queued work, at most `size` at a time. An idle worker claims an execution on the hint of it and fetches the
 * message afterwards, which spares the job a round trip and a commit.
 */
export class Slots {
  readonly #inUse = new Set<Promise<void>>();
  #ahead: { id: number; released: Promise<void> } | undefined;
  /** Only a worker that won its last claim goes ahead, or all idle workers would race for every execution. */
  #wonLast = true;
  #isClosed = false;

  constructor(
    private readonly size: number,
    private readonly take: Take,
    private readonly log: Log,
  ) {}

  /** Resolves when the work is over. A message that leads to no claim is dropped: the sweep offers again what waits. */
  async handle(message: QueueMessage): Promise<void> {
    const ahead = this.#ahead;
    if (message.kind === 'execution' && message.id === ahead?.id) {
      this.#ahead = undefined;
      return ahead.released;
    }
    // The queue has a slot to spare when the message of work that was taken ahead went to another worker.
    while (this.#inUse.size >= this.size) await Promise.race(this.#inUse);
    if (!this.#isClosed) await this.#occupy(message).released;
  }

  /** Claims an execution if this worker is idle. Resolves when that is settled. */
  async goAhead(message: QueueMessage): Promise<void> {
    if (this.#inUse.size > 0 || this.size === 1 || !this.#wonLast || this.#isClosed) return;
    const { claimed, released } = this.#occupy(message);
    this.#ahead = { id: message.id, released };
    if (!(await claimed)) this.#ahead = undefined;
  }

  close(): void {
    this.#isClosed = true;
  }

  #occupy(message: QueueMessage): { claimed: Promise<HeldWork | undefined>; released: Promise<void> } {
    const claimed = this.#claim(message);
    const released = claimed.then(async (work) => {
      await work?.released;
      this.#inUse.delete(released);
    });
    this.#inUse.add(released);
    return { claimed, released };
  }

  async #claim(message: QueueMessage): Promise<HeldWork | undefined> {
    const work = await this.take(message).catch((error) =>
      this.log.debug({}, `could not claim ${message.kind} ${message.id}: ${messageOf(error)}`),
    );
    this.#wonLast = typeof work === 'object';
    return typeof work === 'object' ? work : undefined;
  }
}
