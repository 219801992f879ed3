import { inspect } from 'node:util';
import { createHash } from 'node:crypto';
import type { ArtifactContext } from '../interfaces/artifact-context.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { serialize } from '../../model/values/serialization.js';

/** What has been taken from a sequence, in a form that a checkpoint can hold. */
export interface Taken {
  readonly count: number;
  readonly digest: string;
  /** How many records the sequence's own code has rejected. */
  readonly rejects: number;
}

/** What tells an item from the others. */
export type KeyOf = (item: unknown) => unknown;

/**
 * Follows one pass through a sequence that can only be had again from its start: a page, or a generator's items. A pass
 * that resumes goes over what an earlier one took, and proves that it is the same.
 */
export class TakenItems {
  readonly #hash = createHash('sha256');
  #count = 0;
  #rejects = 0;

  constructor(
    private readonly earlier: Taken | undefined,
    private readonly what: string,
    private readonly keyOf: KeyOf = idOrWhole,
  ) {}

  get count(): number {
    return this.#count;
  }

  /** Whether the next item is one that the earlier pass took. */
  get isBehind(): boolean {
    return this.#count < (this.earlier?.count ?? 0);
  }

  get position(): Taken {
    const rejects = Math.max(this.#rejects, this.earlier?.rejects ?? 0);
    if (this.earlier && this.isBehind) return { ...this.earlier, rejects };
    return { count: this.#count, digest: this.#digest(), rejects };
  }

  /** Notes the next item, before a processor can change it. */
  add(item: unknown): void {
    if (item === null || item === undefined || item instanceof Promise) {
      const found =
        item instanceof Promise ? 'a promise. Await it' : `${String(item)}, which would end the step. Leave it out`;
      throw fatal(new BatchRuntimeError('INVALID_SOURCE', `Item ${this.#count + 1} of ${this.what} is ${found}.`));
    }
    this.#hash.update(`${textOf(this.keyOf(item))}\n`);
    this.#count++;
    if (this.#count === this.earlier?.count && this.#digest() !== this.earlier.digest) throw this.#changed();
  }

  /** The sequence has no more items. */
  end(): void {
    if (this.isBehind) throw this.#changed();
  }

  /** Passes on a reject, unless the earlier pass has made it. */
  reject(context: ArtifactContext, ...record: Parameters<ArtifactContext['reject']>): void {
    if (++this.#rejects > (this.earlier?.rejects ?? 0)) context.reject(...record);
  }

  #digest(): string {
    return this.#hash.copy().digest('base64url').slice(0, 22);
  }

  #changed(): Error {
    const message =
      `The first ${this.earlier?.count} items of ${this.what} are not those that were read before, so going on could ` +
      'lose or double some. Restart when the source gives the same items in the same order, or remove what the job ' +
      'wrote and start it anew.';
    return fatal(new BatchRuntimeError('SOURCE_CHANGED', message));
  }
}

/**
 * Tells a page of several records from any other page, by its length and its outer keys. Without keys there is no
 * telling, since two pages of readings, say, may well be equal.
 */
export function fingerprintOf(items: readonly unknown[], keyOf: KeyOf = idOf): string | undefined {
  const keys = [items[0], items.at(-1)].map((item) => (item === null || item === undefined ? item : keyOf(item)));
  if (keys.some((key) => key === null || key === undefined)) return undefined;
  const [first, last] = keys.map(textOf);
  return first === last ? undefined : `${items.length} ${first} ${last}`;
}

/** Tells a page from any other by all of its items. */
export function wholeFingerprintOf(items: readonly unknown[], keyOf: KeyOf = idOrWhole): string {
  return items.map((item) => textOf(item === null || item === undefined ? item : keyOf(item))).join('\n');
}

function idOf(item: unknown): unknown {
  return (item as { id?: unknown }).id;
}

/** A record is the same record when another of its fields has changed since. */
function idOrWhole(item: unknown): unknown {
  return idOf(item) ?? item;
}

function textOf(key: unknown): string | null {
  try {
    return serialize(key, 'The key');
  } catch {
    return inspect(key, { depth: 8, maxArrayLength: null, maxStringLength: null });
  }
}

/** The error for a checkpoint that a step stored before its code was changed. */
export function otherReadersCheckpoint(): Error {
  const message = 'The step was begun with another kind of reader. Restart with that one, or start the job anew.';
  return fatal(new BatchRuntimeError('SOURCE_CHANGED', message));
}
