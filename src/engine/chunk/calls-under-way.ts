import type { ChunkItem } from './chunk-items.js';
import { canChange } from './reused-items.js';

/** The `processItem` calls of a chunk that have begun and not ended. Only one caller waits on it at a time. */
export class CallsUnderWay {
  size = 0;
  readonly #holders = new Map<unknown, ChunkItem>();
  #wake: (() => void) | undefined;

  /** `ended` must not reject. */
  add(call: ChunkItem, ended: Promise<unknown>): void {
    this.size++;
    if (canChange(call.item)) this.#holders.set(call.item, call);
    void ended.then(() => {
      this.size--;
      this.#holders.delete(call.item);
      this.#wake?.();
    });
  }

  /** The call that was given this very object. What cannot change may be in several calls, and has no holder. */
  holderOf(item: unknown): ChunkItem | undefined {
    return this.#holders.get(item);
  }

  async fewerThan(limit: number): Promise<void> {
    while (this.size >= limit) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }
}
