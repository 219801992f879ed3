import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readFrom, scratchFile } from '../artifact-harness.js';
import { partsOf, readBook, readBytes, row, zipOf, type Book } from './workbooks.js';

const table = row('id', 'name') + row(1, 'Ann') + row(2, 'Bo');
const people = [
  { id: 1, name: 'Ann' },
  { id: 2, name: 'Bo' },
];
const at = (reference: string, value: number | string) => row(value).slice(5, -6).replace('<c', `<c r="${reference}"`);

describe('the table', () => {
  test('has nulls in its gaps, and no records for blank rows', async () => {
    const rows = `${row('a', 'b', 'c')}<row r="4">${at('C4', 3)}</row>${row(null, ' ')}<row>${at('B9', 2)}<c><v>3</v></c></row>`;
    expect(await readBook({ rows })).toMatchObject({
      items: [
        { a: null, b: null, c: 3 },
        { a: null, b: 2, c: 3 },
      ],
      lines: [4, 9],
      doubts: [],
    });
  });

  test('may start anywhere in the sheet', async () => {
    const rows = '<row r="2"/>' + row(null, null, 'id', 'name') + row(null, null, 1, 'Ann');
    expect(await readBook({ rows })).toMatchObject({ items: [people[0]], lines: [4], doubts: [] });
    expect(Object.keys((await readBook({ rows })).items[0]!)).toEqual(['id', 'name']);
  });

  test('follows header, columns, skipLines, trim and nullValue as CSV does', async () => {
    const rows = row('note') + row('Order ID', 'Name') + row(1, ' Ann ') + row(2, '-');
    const picked = await readBook({ rows }, { skipLines: '1', columns: 'name', trim: 'true', nullValue: '-' });
    expect([picked.items, picked.doubts]).toEqual([[{ name: 'Ann' }, { name: null }], []]);
    const bare = await readBook({ rows: row(null, 1) + row(null, 2, 3) }, { header: 'false' });
    expect(bare.items).toEqual([
      { column1: null, column2: 1, column3: null },
      { column1: null, column2: 2, column3: 3 },
    ]);
  });

  test.each([
    [row('a', 'a') + row(1, 2), {}],
    [table, { columns: 'nmae' }],
    [row('a', '<c><f>A1</f></c>') + row(1, 2), {}],
  ])('needs a sound header: %#', async (rows, properties) => {
    await expect(readBook({ rows }, properties)).rejects.toMatchObject({ name: 'FileError', code: 'BAD_HEADER' });
  });

  test('loses no value that stands beside it', async () => {
    const rows = table + row(3, 'Cy').repeat(100) + row(4, 'Di', null, 'call back');
    const { rejects } = await readBook({ rows }, { onError: 'reject' });
    expect(rejects).toEqual([{ item: '4,Di,,call back', code: 'FIELD_COUNT', line: 104 }]);
  });

  test('is found below a merged title, and a title that may be the header needs skipLines', async () => {
    const rows = row('Staff') + row('name', 'city') + row('Ann', 'Oslo');
    const merged = await readBook({ rows, merges: ['A1:B1'] });
    expect([merged.items, merged.doubts]).toEqual([[{ name: 'Ann', city: 'Oslo' }], [['TITLE_SKIPPED', 2]]]);
    await expect(readBook({ rows })).rejects.toMatchObject({ code: 'BAD_HEADER' });
  });

  test.each([
    ['no rows', '', [['EMPTY_FILE', undefined]]],
    ['a header alone', row('a', 'b'), []],
    ['no header', row(1, 2.5) + row(2, 3.5), [['HEADER_IN_DOUBT', 1]]],
    ['its header twice', table + table, [['HEADER_REPEATED', 4]]],
    ['a typed total', table + row('Total:', 3) + row('checked'), [['TOTAL_READ', 4]]],
    ['a running sum', table + row(3, '<c><f>SUM(A$2:A4)</f><v>6</v></c>'), []],
    ['a total', table + row('<c><f>SUM(A2:A3)</f><v>3</v></c>'), [['TOTAL_READ', 4]]],
  ])('with %s has the doubts that go with it', async (_what, rows, doubts) => {
    expect((await readBook({ rows })).doubts).toEqual(doubts);
  });

  test('has its hidden rows read with a doubt, or left out', async () => {
    const rows = table + row(3, 'Cy').replace('<row', '<row hidden="1"');
    expect(await readBook({ rows })).toMatchObject({ lines: [2, 3, 4], doubts: [['HIDDEN_ROWS_READ', 4]] });
    expect(await readBook({ rows }, { hiddenRows: 'read' })).toMatchObject({ lines: [2, 3, 4], doubts: [] });
    expect(await readBook({ rows }, { hiddenRows: 'skip' })).toMatchObject({ items: people, doubts: [] });
  });

  test('has its merged cells empty with a doubt, or repeated', async () => {
    const book = { rows: row('area', 'n') + row('North', 1) + row(null, 2) + row(null, 3), merges: ['A2:A3'] };
    const first = [{ area: 'North' }, { area: null }, { area: null }];
    expect(await readBook(book)).toMatchObject({ items: first, doubts: [['MERGED_CELLS', 2]] });
    expect((await readBook({ ...book, merges: ['A3:A4', 'A9:B9'] })).doubts).toEqual([]);
    const repeated = [{ area: 'North' }, { area: 'North' }, { area: null }];
    expect(await readBook(book, { mergedCells: 'repeat' })).toMatchObject({ items: repeated, doubts: [] });
  });

  test('reads the same with prefixes, strict namespaces, UTF-16, ZIP64 and names in another case', async () => {
    const parts = Object.entries(partsOf({ rows: row('Staff') + table, merges: ['A1:B1'] })).map(([name, xml]) => {
      const prefixed = name.endsWith('.rels') ? xml : xml.replace(/<(\/?)/g, '<$1x:').replace('xmlns=', 'xmlns:x=');
      const strict = prefixed.replaceAll('schemas.openxmlformats.org', 'purl.oclc.org/ooxml').replaceAll('/2006', '');
      return [name.toUpperCase(), Buffer.from(`\ufeff${strict}`, 'utf16le')];
    });
    const bytes = await zipOf(Object.fromEntries(parts), { compress: false, forceZip64Format: true });
    expect((await readBytes(bytes)).items).toEqual(people);
  });
});

describe('the sheet', () => {
  const sheet = (name: string, state?: string) => ({ name, state, rows: row('from') + row(name) });
  const chosen = async (sheets: Book['sheets'], wanted?: string) => {
    const { items, doubts } = await readBook({ sheets }, wanted === undefined ? {} : { sheet: wanted });
    return [(items[0] as { from: string }).from, ...doubts.map(([code]) => code)];
  };

  test.each([
    ['Orders', 'Orders'],
    [' orders', 'Orders'],
    ['2', 'Orders'],
    ['1', '1'],
    ['Secret', 'Secret'],
  ])('"%s" is %s', async (wanted, name) => {
    expect(await chosen([sheet('Notes'), sheet('Orders'), sheet('1'), sheet('Secret', 'hidden')], wanted)).toEqual([
      name,
    ]);
  });

  test('need not be named if the others are empty, or hidden', async () => {
    expect(await chosen([{ name: 'Empty', rows: row(null) }, sheet('Orders')])).toEqual(['Orders']);
    expect(await chosen([sheet('Lists', 'veryHidden'), sheet('Orders')])).toEqual(['Orders', 'HIDDEN_SHEET_SKIPPED']);
  });

  test.each([
    [[sheet('A'), sheet('B')], undefined, 'AMBIGUOUS_SHEET', /data in "A", "B"\. Set the property "sheet"/],
    [[sheet('A', 'hidden'), sheet('B')], '1', 'AMBIGUOUS_SHEET', /"A" \(hidden\) if hidden sheets count/],
    [[sheet('Orders')], 'Ordres', 'NO_SUCH_SHEET', /Did you mean "Orders"/],
    [[sheet('Orders')], '0', 'NO_SUCH_SHEET', /The sheets are "Orders"/],
  ])('is never guessed: %#', async (sheets, wanted, code, message) => {
    await expect(chosen(sheets, wanted)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });
});

describe('a trailer', () => {
  const payments = row('id', 'amount') + row(1, 10.1) + row(2, '0.20');
  const rules = { trailerCount: '1', trailerSum: 'amount:2' };

  test.each([row(2, 10.3), row('2', '10.30'), row(2, '<c><f>SUM(B2:B3)</f><v>10.3000000000012</v></c>')])(
    'that agrees is no record: %s',
    async (trailer) => {
      expect(await readBook({ rows: payments + row() + trailer }, rules)).toMatchObject({ lines: [2, 3], doubts: [] });
    },
  );

  test.each([
    [payments + row(3, 10.3), 'TRAILER_MISMATCH', /a\.xlsx:4: the trailer counts 3 records, but the file has 2/],
    [payments + row(2, 10.31), 'TRAILER_MISMATCH', /is 10\.31, but the records add up to 10\.30/],
    [payments + row('Total', 10.3), 'TRAILER_MISSING', /has no number at 1/],
    [row('id', 'amount'), 'TRAILER_MISSING', /too short/],
  ])('that does not agree fails before any record: %#', async (rows, code, message) => {
    const path = scratchFile(await zipOf(partsOf({ rows })), 'a.xlsx');
    const opening = readFrom('xlsxReader', { path, ...rules }, null, 0);
    await expect(opening).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('with no figures is a doubt if it looks like a record', async () => {
    const rows = row('id', 'n') + row(1, 5) + row(2, 6);
    expect(await readBook({ rows }, { trailerLines: '1' })).toMatchObject({
      lines: [2],
      doubts: [['TRAILER_IN_DOUBT', 3]],
    });
  });
});

describe('a restart', () => {
  const records = Array.from({ length: 900 }, (_, index) => row(index % 3 ? null : `é😀\r\n${index}`, index));
  const book = {
    rows: row('Report') + row('group', 'n') + records.join('\r\n') + row('Total', 900),
    merges: ['A1:B1', 'A3:A5', 'A453:A455'],
  };

  test.each(['first', 'repeat'])('goes on after any row, with mergedCells="%s"', async (mergedCells) => {
    const properties = { path: scratchFile(await zipOf(partsOf(book))), mergedCells, trailerCount: '2' };
    const whole = await readFrom('xlsxReader', properties);
    const pieces = [];
    let checkpoint: unknown = null;
    for (const count of [1, 1, 449, 449, 1]) {
      const piece = await readFrom('xlsxReader', properties, checkpoint, count);
      checkpoint = JSON.parse(JSON.stringify(piece.checkpoint));
      pieces.push(piece);
    }
    expect(whole.items).toHaveLength(900);
    expect(pieces.flatMap(({ items }) => items)).toEqual(whole.items);
    expect(pieces.flatMap(({ lines }) => lines)).toEqual(whole.lines);
    expect(checkpoint).toEqual(whole.checkpoint);
    expect(pieces[3]!.warnings).toMatchObject([{ code: 'TITLE_SKIPPED' }]);
  });

  test('takes a workbook that was corrected below the checkpoint and saved anew, but no other change', async () => {
    const path = scratchFile(await zipOf(partsOf({ rows: table + row(3, '<c t="e"><v>#REF!</v></c>') })));
    const { checkpoint } = await readFrom('xlsxReader', { path }, null, 2);
    const restart = async (changed: Book) => {
      writeFileSync(path, await zipOf(partsOf(changed)));
      return (await readFrom('xlsxReader', { path }, checkpoint)).items;
    };
    const rows = table.replace(row(1, 'Ann'), row(1, '<c t="s"><v>0</v></c>')) + row(3, 'Cy');
    expect(await restart({ rows, strings: ['<t>Ann</t>'] })).toEqual([{ id: 3, name: 'Cy' }]);
    const others = [
      { rows, strings: ['<t>Anna</t>'] },
      { rows: row('id', 'name') + row(1, 'Ann') },
      { rows: table.replace('name', 'city') },
      { sheets: [{ name: 'Other', rows: table }] },
    ];
    for (const other of others) await expect(restart(other)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });
});

test('a part that is named but left out fails only what needs it', async () => {
  const parts = partsOf({ rows: row('a') + row(1) + row('<c s="1"><v>46418</v></c>') });
  delete parts['xl/styles.xml'];
  parts['xl/workbook.xml'] = parts['xl/workbook.xml']!.replace('</sheets>', '<sheet name="Module" r:id=""/></sheets>');
  const { items, rejects } = await readBytes(await zipOf(parts), { onError: 'reject' });
  expect(items).toEqual([{ a: 1 }]);
  expect(rejects).toMatchObject([{ code: 'BAD_VALUE', line: 3 }]);
});
