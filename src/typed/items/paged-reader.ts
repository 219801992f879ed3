import { createHash } from 'node:crypto';
import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { changeContext } from '../../artifacts/interfaces/change-context.js';
import { noItem } from '../../artifacts/interfaces/no-item.js';
import type { ItemReader } from '../../artifacts/interfaces/step-artifacts.js';
import { BatchRuntimeError, InvalidInputError } from '../../model/errors/errors.js';
import { fatal, unskippable } from '../../model/errors/fatal.js';
import { toError } from '../../model/errors/stored-error.js';
import { deserialize, serialize } from '../../model/values/serialization.js';
import type { Promised } from '../step-context.js';
import { copyOf } from '../plain-data.js';
import { type KeyOf, markOf, otherReadersCheckpoint, type Taken, TakenItems } from './taken-items.js';

/** What a `pagedReader`'s function gives. */
export interface SourcePage<Item, Cursor> {
  readonly items: readonly Item[];
  /** The cursor of the next page. Only `undefined` and `null` end the input: `0` and `''` are cursors. */
  readonly next?: Cursor | null | undefined;
}

/** The options of `pagedReader`. */
export interface PagedReaderOptions<Item> {
  /** What tells an item from the others, when a page is fetched again. Default: its `id`, or else all of it. */
  readonly key?: (item: Item) => unknown;
}

/** What `pagedReader` gives. As a plain function type, its items would be inferred too late for a processor. */
export type PagedSource<Item, Context> = ((context: Context) => ItemReader<Item>) & { readonly isPaged?: true };

/**
 * Makes a reader of a function from a cursor to a page. The cursor is `undefined` at first. A step that resumes fetches
 * its page again, checks that it begins with the items that were read, and goes on after them.
 */
export function pagedReader<
  Item,
  // The compiler must settle the cursor's type before it sees `next`, and `unknown` would refuse every use of it.
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  Cursor = any,
  Context extends ArtifactContext = ArtifactContext & { readonly parameters: Readonly<Record<string, unknown>> },
>(
  fetchPage: (cursor: Cursor | undefined, context: Context) => Promised<SourcePage<Item, Cursor>>,
  { key }: PagedReaderOptions<Item> = {},
): PagedSource<Item, Context> {
  if (typeof fetchPage !== 'function' || (key !== undefined && typeof key !== 'function')) {
    const message = 'pagedReader takes a function from a cursor to { items, next }, and its "key" is a function too.';
    throw new InvalidInputError('INVALID_ARTIFACT', message);
  }
  return (context) => new PagedReader(fetchPage as FetchPage, key as KeyOf, context) as ItemReader<Item>;
}

type FetchPage = (cursor: unknown, context: ArtifactContext) => unknown;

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

class PagedReader implements ItemReader<unknown, Position> {
  line = 0;
  #place = start;
  #taken!: TakenItems;
  #page: Page | undefined;
  #seen = new Set<string>();
  readonly #context: ArtifactContext;

  constructor(
    private readonly fetchPage: FetchPage,
    private readonly keyOf: KeyOf | undefined,
    context: ArtifactContext,
  ) {
    this.#context = changeContext(context, { reject: (...record) => this.#taken.reject(context, ...record) });
  }

  open(checkpoint: Position | null): void {
    if (checkpoint !== null && checkpoint.trail === undefined) throw otherReadersCheckpoint();
    this.#seen = new Set(checkpoint?.trail);
    this.#goTo(checkpoint ?? start, checkpoint?.taken);
  }

  readItem(): unknown {
    if (this.#place.ended) return null;
    return this.#page ? this.#take() : this.#fetchAndTake();
  }

  checkpointInfo(): Position {
    return { ...this.#place, taken: this.#taken.position };
  }

  #goTo(place: Place, taken?: Taken): void {
    this.#place = place;
    this.#page = undefined;
    this.#taken = new TakenItems(taken, `page ${place.page}`, this.keyOf);
  }

  /** A page without items gives `noItem`, so that a long row of them can be stopped. */
  #take(): unknown {
    const { items } = this.#page!;
    let item: unknown = noItem;
    if (this.#taken.count < items.length) {
      // The function may keep its pages, and give them again after a processor has changed an item.
      item = copyOf(items[this.#taken.count]);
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
    const digest = digestOf(next);
    this.#seen.add(digest);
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
    let answer: unknown;
    try {
      answer = await this.fetchPage(deserialize(this.#place.cursor) ?? undefined, this.#context);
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
    const { items, next: cursor, ...others } = (answer ?? {}) as { items?: unknown; next?: unknown };
    const invalid = (code: string, problem: string): Error =>
      fatal(new BatchRuntimeError(code, `Page ${page} of the pagedReader ${problem}`));
    if (!Array.isArray(items)) throw invalid('INVALID_SOURCE', 'has no list of items. Return { items, next }.');
    const stray = Object.entries(others).find(([name, value]) => value && /next|cursor|token|more/i.test(name))?.[0];
    if (stray !== undefined && !('next' in (answer as object))) {
      throw invalid('INVALID_SOURCE', `has "${stray}" but no "next", so it would be the last. Return { items, next }.`);
    }
    const next = serialize(cursor, `The cursor after page ${page}`);
    if (next !== null && this.#seen.has(digestOf(next))) {
      const remedy = 'At the end, "next" must be undefined or null: 0, false and "" are cursors.';
      throw invalid('CURSOR_REPEATED', `leads to a cursor that was followed before, so it would never end. ${remedy}`);
    }
    const mark = withKey(() => markOf(items, this.keyOf));
    const digest = mark && digestOf(mark);
    if (digest !== undefined && digest === this.#place.previous) {
      const remedy =
        'Check that the source is given the cursor. If ids may repeat, give a "key" that tells items apart.';
      throw invalid('PAGE_REPEATED', `has the same items as the page before it. ${remedy}`);
    }
    return { items: [...(items as unknown[])], next, digest };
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
