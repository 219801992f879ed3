import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { parseFormat } from '../../../../src/builtins/files/xlsx/reading/number-format.js';
import { damagedText, damageRuns } from '../../../support/damaged-text.js';
import { MemoryStorage } from '../../../support/memory-storage.js';
import { readFrom, storages } from '../artifact-harness.js';
import { partsOf, readBook, readBytes, row, zipOf } from './workbooks.js';

const alternatives = (choice: string, fallback: string) =>
  `<mc:AlternateContent><mc:Choice Requires="hs">${choice}</mc:Choice><mc:Fallback>${fallback}</mc:Fallback></mc:AlternateContent>`;

test('of the alternatives that a program gives for its extensions, only the fallback counts', async () => {
  const parts = partsOf({
    rows: row('day', 'name') + row('<c s="1"><v>46418</v></c>', '<c t="s"><v>0</v></c>'),
    strings: [alternatives('<r><t>Ann</t></r>', '<r><t>Ann</t></r>')],
    formats: [14],
  });
  const general = '<xf numFmtId="0"/>';
  const styles = parts['xl/styles.xml']!.replace(general, alternatives(general, general));
  const { items } = await readBytes(await zipOf({ ...parts, 'xl/styles.xml': styles }));
  expect(items).toEqual([{ day: '2027-01-31', name: 'Ann' }]);
});

test.each([
  '<c><v>1</v><v>2</v></c>',
  '<c t="inlineStr"><is><t>a</t></is><is><t>b</t></is></c>',
  '<c><v>1</v><c><v>2</v></c></c>',
])('a cell with two values is refused: %s', async (cell) => {
  await expect(readBook({ rows: row('a') + row(cell) })).rejects.toMatchObject({ code: 'BAD_WORKBOOK' });
});

test.each(['<v>a</v><is><t>a</t></is>', '<is><t>a</t></is><v>a</v>', '<is><t>a</t></is><v/>'])(
  'an inline string counts once beside a value: %s',
  async (content) => {
    const { items } = await readBook({ rows: row('name') + row(`<c t="inlineStr">${content}</c>`) });
    expect(items).toEqual([{ name: 'a' }]);
  },
);

test.each(['2027-02-31', '2027-13-01', '2027-02-31T10:00:00', '2027-01-31T10:00:99'])(
  'the ISO date %s is a bad record, and no other day',
  async (date) => {
    const reading = readBook({ rows: row('day') + row(`<c t="d"><v>${date}</v></c>`) });
    await expect(reading).rejects.toMatchObject({ code: 'BAD_VALUE', line: 2 });
  },
);

test('a damaged number format is understood, and never drops or reorders the digits of an id', () => {
  const codes = ['[<=9999999]000\\-0000;"("000") "000-0000', '[$-409]d/m/yy\\ h:mm:ss.00 AM/PM;@', '00000;[Red]-0'];
  const damaged = fc.oneof(...codes.map((code) => damagedText(code, [...'"\\[];0#_*.dh'])));
  const property = fc.property(damaged, (code) => {
    const { date, isDate, idText } = parseFormat(code);
    expect([date, isDate?.(46418)]).not.toEqual([undefined, true]);
    expect(idText?.('87654321') ?? '87654321').toMatch(/8.*7.*6.*5.*4.*3.*2.*1/s);
  });
  fc.assert(property, damageRuns(300));
});

test('a damaged sheet gives the same in pieces of any size, and with a restart after any row', async () => {
  const rows =
    row('id', 'name') +
    row(1, 'Zoë\r\n😀') +
    '\r\n<row r="5"><c r="A5" s="1"><v>46418</v></c><c r="B5" t="s"><v>0</v></c></row>\r\n' +
    row('<c><f>1+2</f><v>3</v></c>', '<c t="e"><v>#N/A</v></c>') +
    row(4, '😀&amp;_x000D_');
  const file = { path: 'mem://b/a.xlsx', onError: 'reject' };
  onTestFinished(() => void delete storages.mem);
  const outcomeOf = async (content: Buffer, pieceBytes: number, restartAfter?: number) => {
    storages.mem = Object.assign(new MemoryStorage({ 'a.xlsx': content }), { pieceBytes });
    try {
      const parts = [await readFrom('xlsxReader', file, null, restartAfter)];
      if (parts[0]!.items.length === restartAfter) parts.push(await readFrom('xlsxReader', file, parts[0]!.checkpoint));
      return (['items', 'lines', 'rejects'] as const).map((key) => parts.flatMap((part): unknown[] => part[key]));
    } catch (error) {
      expect(error).toMatchObject({ name: 'FileError', message: expect.stringContaining('a.xlsx') });
      return 'refused';
    }
  };
  // Most damage leaves no XML at all, so some falls only between the tags.
  const cells = fc.constantFrom('', '<c/>', '<row/>', '<c><v>7</v></c>', '<!-- 😀 -->', '\r\n', '<v>1</v>');
  const tags = rows.split(/(?=<)/);
  const damaged = fc.oneof(
    damagedText(rows, [...'<>/"0😀']),
    fc.tuple(fc.noBias(fc.nat(tags.length)), cells).map(([at, xml]) => tags.toSpliced(at, 0, xml).join('')),
  );
  const property = fc.asyncProperty(damaged, fc.integer({ min: 20, max: 90 }), fc.nat(3), async (xml, ...cuts) => {
    const parts = partsOf({ rows: xml, strings: ['<t>Ann</t>'], formats: [14] });
    const content = await zipOf(parts, { compress: false });
    expect(await outcomeOf(content, ...cuts)).toEqual(await outcomeOf(content, Infinity));
  });
  await fc.assert(property, damageRuns(8));
});
