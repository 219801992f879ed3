import fc from 'fast-check';
import picocolors from 'picocolors';
import { expect, test } from 'vitest';
import { printableJson } from '../../src/cli/terminal/printable.js';
import { table } from '../../src/cli/terminal/table.js';
import { textWidth, truncate } from '../../src/cli/terminal/text-width.js';
import { progressText } from '../../src/cli/views/formats.js';

const render = (rows: string[][], width = Infinity) =>
  table(
    rows,
    [
      { title: 'NAME', cell: (row) => row[0] },
      { title: 'UNUSED', cell: () => '' },
      { title: 'NOTE', cell: (row) => row[1], elastic: true },
    ],
    { colors: picocolors.createColors(false), width },
  );

test('a table aligns wide characters, drops an empty column, and fits the terminal', () => {
  const rows = [
    ['注文データ', 'a note that is far too long for this terminal'],
    ['orders', 'short'],
  ];
  expect(render(rows, 30).split('\n')).toEqual([
    'NAME        NOTE',
    '注文データ  a note that is fa…',
    'orders      short',
  ]);
});

test('no control character of a user reaches the terminal, in a table or in JSON', () => {
  const texts = fc.string({ unit: fc.constantFrom('a', '\x1b', '\r', '\n', '\x07', '\x7f', '\x9b', '\u202e') });
  const property = fc.property(texts, (text) => {
    expect(render([['x', text]]).replace('\n', '')).toMatch(/^[ -~]+$/);
    expect(printableJson(text)).toMatch(/^[ -~]+$/);
    expect(JSON.parse(printableJson(text))).toBe(text);
  });
  fc.assert(property, { seed: 7352 });
});

test('progress reads as percentage, rate and time left', () => {
  expect(progressText({ done: 429, total: 1000, percent: 42.9, rate: 12_345.6, secondsLeft: 95 })).toBe(
    '42%, 12,346/s, 1m35s left',
  );
  expect(progressText({ done: 1200, total: null, percent: null, rate: 0.25, secondsLeft: null })).toBe(
    '1,200 done, 0.3/s',
  );
});

test('an emoji of several code points takes two columns, and is never cut apart', () => {
  const family = '👨‍👩‍👧';
  expect(textWidth(`${family}🇳🇴`)).toBe(4);
  expect(truncate(family.repeat(3), 5)).toBe(`${family}${family}…`);
});
