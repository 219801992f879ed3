import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { builtin, readFrom, scratchFile, writeAll, type Properties, type Writer } from './artifact-harness.js';

const xsi = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const write = (items: unknown[], properties?: Properties) =>
  writeAll('xmlWriter', [items], { element: 'row', ...properties });
const elementOf = async (item: unknown, properties?: Properties) =>
  readFileSync(await write([item], properties), 'utf8')
    .split('\n')
    .slice(2, -2)
    .join('\n')
    .trim();

test('a document has its declaration and root, also with no items', async () => {
  expect(readFileSync(await write([]), 'utf8')).toBe(
    `<?xml version="1.0" encoding="UTF-8"?>\n<records ${xsi}>\n</records>\n`,
  );
  expect(
    readFileSync(await write([{ a: 1 }], { root: 'x/y', element: 'z/row', namespace: 'urn:a&b' }), 'utf8'),
  ).toContain(`\n<x xmlns="urn:a&amp;b" ${xsi}><y><z>\n  <row><a>1</a></row>\n</z></y></x>\n`);
});

test.each<[unknown, string, Properties?]>([
  [{ a: '<&]]>\r', b: '', c: null, d: undefined }, '<row><a>&lt;&amp;]]&gt;&#13;</a><b></b><c xsi:nil="true"/></row>'],
  [
    { at: new Date(0), id: 1n, b: Buffer.from('a') },
    '<row><at>1970-01-01T00:00:00.000Z</at><id>1</id><b>\\x61</b></row>',
  ],
  [{ id: '"\n', '@xml:lang': 'de', no: null }, '<row id="&quot;&#10;" xml:lang="de"></row>', { attributes: 'id,no' }],
  [{ sum: { '@unit': 'EUR', '#text': 5 } }, '<row><sum unit="EUR">5</sum></row>'],
  [{ a: [1, [2], { b: true }], none: [] }, '<row><a>1</a><a><item>2</item></a><a><b>true</b></a></row>'],
  [{ a: [1], b: {} }, '<row><a>[1]</a><b>{}</b></row>', { nested: 'json' }],
  [new Map([['größe', 1]]), '<row><größe>1</größe></row>'],
  ['text', '<row>text</row>'],
  [{ a: 'x\0\ud800😀' }, '<row><a>x\ufffd\ufffd😀</a></row>', { invalidCharacters: 'replace' }],
])('item %# is written as its element', async (item, element, properties) => {
  expect(await elementOf(item, properties)).toBe(element);
});

test.each<[unknown, string, RegExp, Properties?]>([
  [{ note: 'a\x0b' }, 'UNENCODABLE', /"note" has the character U\+000B/],
  [{ note: '€' }, 'UNENCODABLE', /latin1 cannot hold/, { encoding: 'latin1' }],
  [{ 'a b': 1 }, 'BAD_ITEM', /"a b" cannot be a name/, { invalidNames: 'fail' }],
  [{ '': 1 }, 'BAD_ITEM', /empty key/],
  [{ id: 1, '@id': 2 }, 'BAD_ITEM', /twice/, { attributes: 'id' }],
  [JSON.parse(`${'{"a":'.repeat(199)}1${'}'.repeat(199)}`), 'BAD_ITEM', /deep/],
  [{}, 'INVALID_PROPERTY', /"my row"/, { element: 'my row' }],
  [{}, 'INVALID_PROPERTY', /must differ/, { root: 'row' }],
])('case %# is refused, and leaves no file', async (item, code, message, properties) => {
  const path = scratchFile();
  const failure = { code, message: expect.stringMatching(message) };
  await expect(write([item], { path, ...properties })).rejects.toMatchObject(failure);
  expect(existsSync(path)).toBe(false);
});

test('an escaped name and an absent attribute are warnings, and a restart goes on in the same root', async () => {
  const properties = { path: scratchFile(), element: 'row', attributes: 'idd' };
  const first = await builtin<Writer>('xmlWriter', properties);
  await first.artifact.open(null);
  await first.artifact.writeItems([{ id: 1, 'Order ID': 2, 2027: 3 }]);
  const checkpoint = await first.artifact.checkpointInfo();
  await first.artifact.close();
  expect(first.warnings.map(({ code }) => code)).toEqual(['COLUMN_ABSENT', 'NAME_ESCAPED']);

  const changed = await builtin<Writer>('xmlWriter', { ...properties, root: 'other' });
  await expect(changed.artifact.open(checkpoint)).rejects.toMatchObject({ code: 'FORMAT_CHANGED' });
  const { artifact: writer, step } = await builtin<Writer>('xmlWriter', properties);
  await writer.open(checkpoint);
  await writer.writeItems([{ id: 4 }]);
  step.drained = true;
  await writer.close();
  expect((await readFrom('xmlReader', { path: properties.path, element: 'row' })).items).toEqual([
    { _x0032_027: '3', id: '1', Order_x0020_ID: '2' },
    { id: '4' },
  ]);
});

test.each([
  ['ansi', 'windows-1252', 'latin1'],
  ['latin1', 'ISO-8859-1', 'latin1'],
  ['utf-16', 'UTF-16', 'utf16le'],
] as const)('the encoding %s is declared as %s', async (encoding, declared, bytes) => {
  const path = await write([{ a: 'é' }], { encoding });
  expect(readFileSync(path, bytes)).toContain(`encoding="${declared}"`);
  expect(await readFrom('xmlReader', { path, element: 'row' })).toMatchObject({ items: [{ a: 'é' }], warnings: [] });
});

test('any keys and text are either set aside, or well-formed and read back as they were', async () => {
  const pieces = [...'aé😀€ 1-.:<>&"\'\t\r\n\0\x85\uffff', '\ud800', ']]>', '&amp;', '_', '_x0020', '_x0020_', 'xmlns'];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 4 });
  const items = fc.sample(fc.dictionary(text, fc.option(text), { maxKeys: 3, noNullPrototype: true }), {
    seed: 18,
    numRuns: 2000,
  });
  const path = await write(items, { onError: 'reject' });
  new SaxesParser({ xmlns: true }).write(readFileSync(path, 'utf8')).close();
  const fits = (value: string | null) =>
    value === null || !['\0', '\uffff', '\ud800'].some((one) => value.includes(one));
  const writable = items.filter((item) => !('' in item) && Object.values(item).every(fits));
  const file = { path, element: 'row', keepWhitespace: 'true', unescapeNames: 'true' };
  expect((await readFrom('xmlReader', file)).items).toEqual(writable);
});
