import type { ItemReader, ItemWriter } from '../artifacts/interfaces/step-artifacts.js';

/** A writer that keeps what it is given. */
export interface FakeWriter<Item> extends ItemWriter<Item> {
  /** Every item written so far. A rollback does not take any back. */
  readonly items: Item[];
}

/** A fake reader of these items. It goes on from its checkpoint, and throws an item that is an Error. */
export function fakeReader<Item>(items: readonly (Item | Error)[]): () => ItemReader<Item, number> {
  return () => {
    let position = 0;
    return {
      open(checkpoint) {
        position = checkpoint ?? 0;
      },
      checkpointInfo: () => position,
      readItem() {
        const item = position < items.length ? items[position++] : null;
        if (item instanceof Error) throw item;
        return item;
      },
    };
  };
}

/** A fake writer, whose `items` a test can look at. */
export function fakeWriter<Item = unknown>(): FakeWriter<Item> {
  const items: Item[] = [];
  return { items, writeItems: (chunk) => chunk.forEach((item) => items.push(item)) };
}
