import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import type { ItemReader } from '../../artifacts/interfaces/step-artifacts.js';
import { PagedReader, type PageSource } from '../../artifacts/sources/paged-reader.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import type { Promised } from '../step-context.js';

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
  const source = { name: 'the pagedReader', fetchPage, key, remedies } as PageSource;
  return (context) => new PagedReader(source, context) as ItemReader<Item>;
}

const remedies: PageSource['remedies'] = {
  cursorRepeated: 'At the end, "next" must be undefined or null: 0, false and "" are cursors.',
  pageRepeated: 'Check that the source is given the cursor. If ids may repeat, give a "key" that tells items apart.',
};
