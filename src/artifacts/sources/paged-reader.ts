import { createHash } from 'node:crypto';
import type { ArtifactContext } from '../interfaces/artifact-context.js';
import { changeContext } from '../interfaces/change-context.js';
import { noItem } from '../interfaces/no-item.js';
import type { ItemReader } from '../interfaces/step-artifacts.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal, unskippable } from '../../model/errors/fatal.js';
import { toError } from '../../model/errors/stored-error.js';
import { deserialize, serialize } from '../../model/values/serialization.js';
import { copyOf } from '../../model/values/plain-data.js';
import { fingerprintOf, otherReadersCheckpoint, type Taken, TakenItems, wholeFingerprintOf } from './taken-items.js';

/** Where a `PagedReader` gets its pages. */
export interface PageSource {
  /** Goes on from `Page 2 of ` in a message. */
  readonly name: string;
  /** Gives `{ items, next }`. The cursor is `undefined` at first, and so is `next` at the end. */
  readonly fetchPage: (cursor: unknown, context: ArtifactContext) => unknown;
  /** What tells an item from the others. Default: its `id`, or else all of it. */
  readonly key?: ((item: unknown) => unknown) | undefined;
  /** The part of a cursor that names its page, where it carries more. */
  readonly identify?: (cursor: unknown) => unknown;
  /** Whether two equal pages are a fault even when their items have no keys. */
  readonly pagesDiffer?: boolean;
  /** Whether each fetch makes its items anew, so that they need no copy. */
  readonly hasFreshItems?: boolean;
  /** The last sentence of the error for a source that goes round in circles. */
  readonly remedies: { readonly cursorRepeated: string; readonly pageRepeated: string };
}

/** A page that is yet to be read to its end. */
interface Place {
  readonly page: number;
  /** As stored, so that the function cannot change it, and gets the same before and after a restart. */
  readonly cursor: string | null;
  /** The items of the pages before it. */
  readonly before: number;
  /** Digests of the latest cursors, by which a restart still sees a loop. */
  readonly trail: readonly string[];
  /** A digest of the page before it, by which a source that ignores the cursor is seen. */
  readonly previous?: string | undefined;
  readonly ended?: true;
}

interface Page {
  readonly items: readonly unknown[];
  readonly next: string | null;
  readonly digest: string | undefined;
}

type Position = Place & { readonly taken: Taken };

const start: Place = { page: 1, cursor: null, before: 0, trail: [] };
const trailLength = 32;

/**
 * Reads a source that gives its items a page at a time. A step that resumes fetches its page again, checks that it
 * begins with the items that were read, and goes on after them.
 */
export class PagedReader implements ItemReader<unknown> {
  line = 0;
  #place = start;
  #taken!: TakenItems;
  #page: Page | undefined;
  #seen = new Set<string>();
  /** The number of each page by its digest, by which a source that starts over after its last page is seen. */
  #pages = new Map<string | undefined, number>();
  readonly #source: PageSource;
  readonly #context: ArtifactContext;

  constructor(source: PageSource, context: ArtifactContext) {
    this.#source = source;
    this.#context = changeContext(context, { reject: (...record) => this.#taken.reject(context, ...record) });
  }

  open(stored: unknown): void {
    const checkpoint = stored as Position | null;
    if (checkpoint !== null && checkpoint.trail === undefined) throw otherReadersCheckpoint();
    this.#seen = new Set(checkpoint?.trail);
    this.#pages = new Map(checkpoint ? [[checkpoint.previous, checkpoint.page - 1]] : []);
    this.#goTo(checkpoint ?? start, checkpoint?.taken);
  }

  readItem(): unknown {
    if (this.#place.ended) return null;
    return this.#page ? this.#take() : this.#fetchAndTake();
  }

  checkpointInfo(): unknown {
    return { ...this.#place, taken: this.#taken.position } satisfies Position;
  }

  #goTo(place: Place, taken?: Taken): void {
    this.#place = place;
    this.#page = undefined;
    this.#taken = new TakenItems(taken, `page ${place.page}`, this.#source.key);
  }

  /** A page without items gives `noItem`, so that a long row of them can be stopped. */
  #take(): unknown {
    const { items } = this.#page!;
    let item: unknown = noItem;
    if (this.#taken.count < items.length) {
      item = items[this.#taken.count];
      // A source may keep its pages, and give them again after a processor has changed an item.
      if (!this.#source.hasFreshItems) item = copyOf(item);
      this.#add(item);
      this.line = this.#place.before + this.#taken.count;
    }
    if (this.#taken.count === items.length) this.#turnPage();
    return item;
  }

  #add(item: unknown): void {
    withKey(() => this.#taken.add(item));
  }

  /** At once after a page's last item, so that a restart does not need that page again. */
  #turnPage(): void {
    const { page, before, trail } = this.#place;
    const { items, next, digest: previous } = this.#page!;
    if (next === null) return this.#goTo({ ...this.#place, ended: true });
    const digest = this.#digestOfCursor(next);
    this.#seen.add(digest);
    this.#pages.set(previous, page);
    this.#goTo({
      page: page + 1,
      cursor: next,
      before: before + items.length,
      trail: [...trail, digest].slice(-trailLength),
      previous,
    });
  }

  async #fetchAndTake(): Promise<unknown> {
    const { signal } = this.#context;
    const { fetchPage } = this.#source;
    let answer: unknown;
    try {
      answer = await fetchPage(deserialize(this.#place.cursor) ?? undefined, this.#context);
    } catch (thrown) {
      this.#forgetFetch();
      if (signal.aborted) return noItem;
      // Only this page names the next, so there is no way past it.
      throw unskippable(toError(thrown));
    }
    // What a function gives once it has seen the signal may be cut short.
    if (signal.aborted) {
      this.#forgetFetch();
      return noItem;
    }
    const page = (this.#page = this.#check(answer));
    while (this.#taken.isBehind && this.#taken.count < page.items.length) this.#add(page.items[this.#taken.count]);
    this.#taken.end();
    return this.#take();
  }

  #forgetFetch(): void {
    this.#goTo(this.#place, this.#taken.position);
  }

  /** A page is refused before its first item, so that a restart with a corrected function begins with it. */
  #check(answer: unknown): Page {
    const { page } = this.#place;
    const { name, remedies } = this.#source;
    const { items, next: cursor, ...others } = (answer ?? {}) as { items?: unknown; next?: unknown };
    const invalid = (code: string, problem: string): Error =>
      fatal(new BatchRuntimeError(code, `Page ${page} of ${name} ${problem}`));
    if (!Array.isArray(items)) throw invalid('INVALID_SOURCE', 'has no list of items. Return { items, next }.');
    const stray = Object.entries(others).find(([key, value]) => value && /next|cursor|token|more/i.test(key))?.[0];
    if (stray !== undefined && !('next' in (answer as object))) {
      throw invalid('INVALID_SOURCE', `has "${stray}" but no "next", so it would be the last. Return { items, next }.`);
    }
    const next = serialize(cursor, `The cursor after page ${page}`);
    if (next !== null && this.#seen.has(this.#digestOfCursor(next))) {
      const problem = 'leads to a cursor that was followed before, so it would never end.';
      throw invalid('CURSOR_REPEATED', `${problem} ${remedies.cursorRepeated}`);
    }
    const digest = this.#digestOfPage(items);
    const twin = digest === undefined ? undefined : this.#pages.get(digest);
    if (twin !== undefined) {
      const other = twin === page - 1 ? 'the page before it' : `page ${twin}`;
      throw invalid('PAGE_REPEATED', `has the same items as ${other}. ${remedies.pageRepeated}`);
    }
    return { items: [...(items as unknown[])], next, digest };
  }

  #digestOfCursor(stored: string): string {
    const { identify } = this.#source;
    return digestOf(identify ? String(serialize(identify(deserialize(stored)), 'The cursor')) : stored);
  }

  #digestOfPage(items: readonly unknown[]): string | undefined {
    const { key, pagesDiffer } = this.#source;
    let fingerprint = withKey(() => fingerprintOf(items, key));
    if (pagesDiffer && items.length > 0) fingerprint ??= withKey(() => wholeFingerprintOf(items, key));
    return fingerprint && digestOf(fingerprint);
  }
}

/** An error of `key` would come again for the same item. */
function withKey<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (thrown) {
    throw fatal(toError(thrown));
  }
}

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 14);
}
