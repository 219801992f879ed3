import type { Page } from '../index.js';

const limit = 1000;

/** Reads a list page by page, oldest first, beginning after the entry with the id `after`. */
export async function* pages<Entry>(
  read: (page: Page) => Promise<Entry[]>,
  idOf: (entry: Entry) => number,
  after?: number,
): AsyncGenerator<Entry[]> {
  for (;;) {
    const entries = await read({ after, limit });
    if (entries.length > 0) yield entries;
    if (entries.length < limit) return;
    after = idOf(entries.at(-1) as Entry);
  }
}
