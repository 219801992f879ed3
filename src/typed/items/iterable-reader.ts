import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { noItem } from '../../artifacts/interfaces/no-item.js';
import type { ItemReader } from '../../artifacts/interfaces/step-artifacts.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal, isFatal, unskippable } from '../../model/errors/fatal.js';
import { toError } from '../../model/errors/stored-error.js';
import { copyOf } from '../../model/values/plain-data.js';
import { hasMethod } from './given.js';
import { otherReadersCheckpoint, type Taken, TakenItems } from '../../artifacts/sources/taken-items.js';

type Items = AsyncIterable<unknown> | Iterable<unknown>;

/** The arguments of one call of `context.reject`. */
export type Reject = Parameters<ArtifactContext['reject']>;

interface Position {
  readonly taken: Taken;
  readonly ended: boolean;
}

export function isIterable(value: unknown): value is Items {
  return typeof value === 'object' && (hasMethod(value, Symbol.asyncIterator) || hasMethod(value, Symbol.iterator));
}

/** Generators and streams that have been read from. A second reader of one would miss what the first took. */
const begun = new WeakSet<object>();

/** Reads a generator or any other iterable. It resumes by running it again, and passing over what was read before. */
export class IterableReader implements ItemReader<unknown, Position> {
  #unused: Items | undefined;
  #iterator: AsyncIterator<unknown> | Iterator<unknown> | undefined;
  #taken = takenSince(undefined);
  #ended = false;

  constructor(
    first: Items,
    private readonly rejectsOfFirst: Reject[],
    private readonly makeAgain: () => Promise<unknown>,
    private readonly context: ArtifactContext,
  ) {
    this.#unused = first;
  }

  get line(): number {
    return this.#taken.count;
  }

  /** What the generator has as `context.reject`. */
  readonly reject: ArtifactContext['reject'] = (...record) => this.#taken.reject(this.context, ...record);

  open(checkpoint: Position | null): void {
    if (checkpoint !== null && checkpoint.taken === undefined) throw otherReadersCheckpoint();
    this.#taken = takenSince(checkpoint?.taken);
    this.#ended = checkpoint?.ended ?? false;
  }

  async readItem(): Promise<unknown> {
    try {
      return this.#ended ? null : await this.#next();
    } catch (thrown) {
      // A generator that has thrown is finished. A retry needs a new one, and a skip would drop all that follows.
      await this.#startOver().catch(() => 'the first error is the one to report');
      if (this.context.signal.aborted && !isFatal(thrown)) return noItem;
      throw unskippable(toError(thrown));
    }
  }

  checkpointInfo(): Position {
    return { taken: this.#taken.position, ended: this.#ended };
  }

  async close(): Promise<void> {
    const iterator = this.#iterator;
    this.#iterator = undefined;
    await iterator?.return?.();
  }

  async #startOver(): Promise<void> {
    this.#taken = takenSince(this.#taken.position);
    await this.close();
  }

  async #next(): Promise<unknown> {
    const iterator = (this.#iterator ??= await this.#begin());
    for (;;) {
      const result = await iterator.next();
      if (result.done) break;
      const isNew = !this.#taken.isBehind;
      this.#taken.add(result.value);
      // A generator may fill one object again and again, and a list must outlast a processor that changes its items.
      if (isNew) return copyOf(result.value);
      if (this.context.signal.aborted) return noItem;
    }
    // A generator may well return when it sees the signal, and that is not the end of its items.
    if (this.context.signal.aborted) return this.#startOver().then(() => noItem);
    this.#taken.end();
    this.#ended = true;
    return null;
  }

  async #begin(): Promise<AsyncIterator<unknown> | Iterator<unknown>> {
    const items = this.#unused ?? (await this.makeAgain());
    this.#unused = undefined;
    for (const record of this.rejectsOfFirst.splice(0)) this.reject(...record);
    if (!isIterable(items) || begun.has(items)) {
      const message =
        "The reader's function gave no new generator or stream. Make one within it, each time that it is called.";
      throw fatal(new BatchRuntimeError('INVALID_SOURCE', message));
    }
    const iterator = Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
    if (Symbol.asyncIterator in items || hasMethod(items, 'next')) begun.add(items);
    return iterator;
  }
}

function takenSince(earlier: Taken | undefined): TakenItems {
  return new TakenItems(earlier, 'the reader');
}
