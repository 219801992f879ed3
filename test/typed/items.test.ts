import { pagedReader, postgresReader } from 'batchwright';
import { expect, test } from 'vitest';
import { chunkLab, failingOnceAt, itemsOf } from './chunk-lab.js';

/** Runs a step, and gives its execution with what was written. */
async function outcomeOf(step: object) {
  const written: unknown[] = [];
  const lab = await chunkLab({ writer: { writeItems: (items) => void written.push(...items) }, ...step });
  return { ...(await lab.run()), written };
}

test.each([
  ['returns nothing', () => {}, ['NOTHING_RETURNED']],
  ['promises nothing', async () => {}, ['NOTHING_RETURNED']],
  ['returns null', () => null, []],
  ['rejects the item', async (item, { reject }) => reject(item, new Error('bad')), []],
])('a processor that %s leaves it out, and only a slip is warned of', async (_name, processor, codes) => {
  const { written, warnings } = await outcomeOf({ reader: [1, 2], processor });
  expect([written, warnings.map(({ code }) => code)]).toEqual([[], codes]);
});

test.each([
  ['processor', { processor: function* () {} }],
  ['writer', { writer: { *writeItems() {} } }],
])('a generator as the %s is refused', async (_name, step) => {
  expect((await outcomeOf({ reader: [1], ...step })).error?.code).toBe('INVALID_ARTIFACT');
});

test.each([
  ['list', (items) => items],
  ['page', (items) => pagedReader(() => ({ items }))],
])('a retry finds the items of a %s as they were before the processor changed them', async (_name, readerOf) => {
  const items = [1, 2].map((id) => ({ id, lines: [{ total: 1 }] }));
  const failing = failingOnceAt([2]);
  const processor = (item) => ((item.lines[0].total *= 2), failing(item));
  const { written } = await outcomeOf({ reader: readerOf(items), processor, retry: { on: [Error] } });
  expect(written).toEqual([1, 2].map((id) => ({ id, lines: [{ total: 2 }] })));
});

test('a generator may yield one object again and again, and falsy items and instances', async () => {
  const others = [0, '', false, new URL('https://example.com/')];
  function* reader() {
    const row = { id: 0 };
    while (++row.id <= 3) yield row;
    yield* others;
  }
  expect((await outcomeOf({ reader })).written).toEqual([...itemsOf([1, 2, 3]), ...others]);
});

test('a source that ignores the cursor is refused at its second page, unless its items have no keys', async () => {
  const thrice = (items: unknown[]) => pagedReader((page = 1) => ({ items, next: page < 3 ? page + 1 : null }));
  expect(await outcomeOf({ reader: thrice(itemsOf([1, 2])), itemCount: 2 })).toMatchObject({
    error: { code: 'PAGE_REPEATED' },
    written: itemsOf([1, 2]),
  });
  expect((await outcomeOf({ reader: thrice([1, 2]) })).written).toEqual([1, 2, 1, 2, 1, 2]);
});

test('a page that says there is more, and has no next, is refused', async () => {
  const reader = pagedReader(() => ({ items: [1], has_more: true }));
  expect((await outcomeOf({ reader })).error?.code).toBe('INVALID_SOURCE');
});

test('empty text is not bound as NULL', () => {
  expect(() => postgresReader({ query: 'q', key: 'id', param: { note: '' } })).toThrow(/would be bound as NULL/);
});
