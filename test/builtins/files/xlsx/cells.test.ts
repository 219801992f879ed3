import { describe, expect, test } from 'vitest';
import type { Properties } from '../artifact-harness.js';
import { readBook, row, type Book } from './workbooks.js';

/** Reads one cell, in B2. */
async function readCell(cell: string, book: Book = {}, properties: Properties = {}) {
  const { items, doubts } = await readBook({ ...book, rows: row('id', 'a') + row(1, cell) }, properties);
  return { value: (items[0] as { a: unknown }).a, doubts };
}
const valueOf = async (...given: Parameters<typeof readCell>) => (await readCell(...given)).value;
const formatted = (value: number | string, format: string | number, settings = '') =>
  valueOf(`<c s="1"><v>${value}</v></c>`, { formats: [format], settings });

describe('text', () => {
  test.each([
    ['<t xml:space="preserve"> a &amp; é😀 </t>', ' a & é😀 '],
    ['<r><rPr><b/></rPr><t>bold</t></r>\n <r><t> and plain</t></r>', 'bold and plain'],
    ['<t>東京</t><rPh sb="0" eb="2"><t>トウキョウ</t></rPh><phoneticPr fontId="1"/>', '東京'],
    ['<t>a_x000D_\nb_x0000__x005F_x0041_ _x12_</t>', 'a\r\nb\0_x0041_ _x12_'],
    ['<t>_xD83D__xDE00_ _xD83D_</t>', '😀 \ud83d'],
    ['<t><![CDATA[<a>]]></t>', '<a>'],
    ['<t/>', ''],
    ['<t>00123</t>', '00123'],
  ])('%j is the same, shared or inline', async (xml, text) => {
    expect(await valueOf('<c t="s"><v>1</v></c>', { strings: ['<t>other</t>', xml] })).toBe(text);
    expect(await valueOf(`<c t="inlineStr"><is>${xml}</is></c>`)).toBe(text);
  });

  test('shared strings are found among thousands, in any order', async () => {
    const strings = Array.from({ length: 12_000 }, (_, at) => `<t>é${at}</t>`);
    const order = [11_999, 0, 1024, 1023, ...Array.from({ length: 60 }, (_, at) => (at * 1025) % 12_000)];
    const rows = row('a') + order.map((at) => row(`<c t="s"><v>${at}</v></c>`)).join('');
    expect((await readBook({ rows, strings })).items).toEqual(order.map((at) => ({ a: `é${at}` })));
  });
});

describe('numbers', () => {
  test.each([
    ['0.30000000000000004', 0.3],
    ['1.1000000000000001', 1.1],
    ['4.3499999999999996', 4.35],
    ['434.99999999999994', 435],
    ['99999999999999.99', 99999999999999.98],
    ['1.23456789012E+11', 123456789012],
    ['1234567890123456', 1234567890123456],
    ['9007199254740993', '9007199254740993'],
    ['42.0', 42],
    ['-1.5E-7', -1.5e-7],
    ['1E+300', 1e300],
  ])('%s is read as %j', async (written, value) => {
    expect(await readCell(`<c><v>${written}</v></c>`)).toEqual({ value, doubts: [] });
  });

  test('a long id has no exponent, and its zeros are a doubt', async () => {
    const cell = '<c><v>1.23456789012345E+21</v></c>';
    expect(await readCell(cell)).toEqual({ value: '1234567890123450000000', doubts: [['DIGITS_IN_DOUBT', 2]] });
    expect((await readCell(cell, {}, { digits: 'all' })).doubts).toEqual([]);
  });

  test('digits="all" keeps what may be noise', async () => {
    expect(await valueOf('<c><v>0.30000000000000004</v></c>', {}, { digits: 'all' })).toBe(0.1 + 0.2);
    expect(await valueOf('<c s="1"><v>123.0</v></c>', { formats: ['00000'] }, { digits: 'all' })).toBe('00123');
  });

  test.each([
    [123, '00000', '00123'],
    [1234567, '00000', '1234567'],
    [12345678, '000\\-00\\-0000', '012-34-5678'],
    [42, '"INV-"0000;@', 'INV-0042'],
    [501, '[<=99999]00000;00000\\-0000', '00501'],
    [5011234, '[<=99999]00000;00000\\-0000', '00501-1234'],
    [1.5, '00000', 1.5],
    [123, '00000;;none', '00123'],
    [0.15, '0%', 0.15],
    [1234.5, '#,##0.00\\ "days";[Red]\\-#,##0.00', 1234.5],
    [1234.5, '_-[$€-407]\\ * #,##0.00_-', 1234.5],
    [12, '0.00 USD', 12],
    [12, '0.00E+00', 12],
    [12, 'General\\ \\m', 12],
    [12, '[Red]General', 12],
    [12, 'Standard', 12],
    [12, 'General km', 12],
    [12, '[>40000]dd/mm/yyyy;General', 12],
    [340012345678901000, '00000000000000000000', '00340012345678901000'],
  ])('%d in the format %s is %j', async (value, format, read) => {
    expect(await formatted(value, format)).toBe(read);
  });

  test.each(['0\\.000', '00"000"', '00" kg"'])(
    'the format %s has no bearing on a numeric type or a sum',
    async (format) => {
      const rows = row('id', 'a') + row(1, '<c s="1"><v>1234</v></c>') + row('Total', 1234);
      const { items } = await readBook({ rows, formats: [format] }, { types: 'a:decimal', trailerSum: 'a:2' });
      expect(items).toEqual([{ id: 1, a: '1234' }]);
    },
  );

  test('the zeros of a long id are a doubt in any format', async () => {
    const { doubts } = await readCell('<c s="1"><v>4111111111111110</v></c>', {
      formats: ['0000\\ 0000\\ 0000\\ 0000'],
    });
    expect(doubts).toEqual([['DIGITS_IN_DOUBT', 2]]);
  });
});

describe('dates', () => {
  test.each([
    [46418, 14, '2027-01-31'],
    [46418, 31, '2027-01-31'],
    [46418, '[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy', '2027-01-31'],
    [46418, 'MMM', '2027-01-31'],
    [46418, '[=0]"";dd/mm/yyyy', '2027-01-31'],
    [46418.5, 'yyyy\\-mm\\-dd\\ hh:mm:ss\\.000', '2027-01-31T12:00:00'],
    [46418.5, 'dd/mm/yyyy;@', '2027-01-31T12:00:00'],
    [46418, 22, '2027-01-31T00:00:00'],
    [46418.5452430556, 'yyyy-mm-dd hh:mm', '2027-01-31T13:05:09'],
    [46418.9999999999, 22, '2027-02-01T00:00:00'],
    [46418.5, 'yyyy-mm-dd\\Thh:mm:ss\\Z', '2027-01-31T12:00:00Z'],
    [0.545243055555556, 'h:mm AM/PM', '13:05:09'],
    [0.0000173611, 'mm:ss.0', '00:00:01.5'],
    [0, 20, '00:00:00'],
    [1, 20, '24:00:00'],
    [1.5625, 46, '37:30:00'],
    [-0.0625, '[h]:mm', '-01:30:00'],
    [1, 14, '1900-01-01'],
    [59, 14, '1900-02-28'],
    [61, 14, '1900-03-01'],
    [2958465, 14, '9999-12-31'],
  ])('%d in the format %s is %s', async (serial, format, text) => {
    expect(await formatted(serial, format)).toBe(text);
  });

  test('count from 1904 where the workbook says so', async () => {
    const settings = '<workbookPr date1904="1"/><extLst><x15:workbookPr chartTrackingRefBase="1"/></extLst>';
    expect(await formatted(0, 14, settings)).toBe('1904-01-01');
    expect(await formatted(44956.5, 22, settings)).toBe('2027-01-31T12:00:00');
    expect(await formatted(0.5, 20, settings)).toBe('12:00:00');
  });

  test.each([0, 60, 2958466, 20270131])('%d is no day', async (serial) => {
    await expect(formatted(serial, 14)).rejects.toMatchObject({ code: 'BAD_VALUE', line: 2 });
  });

  test.each([
    ['2027-01-31', 14, '2027-01-31'],
    ['2027-01-31T00:00:00', 14, '2027-01-31'],
    ['2027-01-31T12:29:59.99999999999840', 22, '2027-01-31T12:30:00'],
    ['2027-01-31T12:30:10.250Z', 22, '2027-01-31T12:30:10.25Z'],
    ['13:05:00', 20, '13:05:00'],
    ['1899-12-31T13:05:00', 20, '13:05:00'],
  ])('of a strict file, %s is read by its format', async (iso, format, text) => {
    expect(await valueOf(`<c t="d" s="1"><v>${iso}</v></c>`, { formats: [format] })).toBe(text);
  });
});

describe('formulas and errors', () => {
  test.each([
    ['<c><f>1+1</f><v>2</v></c>', 2],
    ['<c><f t="shared" si="0"/><v>3</v></c>', 3],
    ['<c t="str"><f>A1</f><v>a_x000A_b</v></c>', 'a\nb'],
    ['<c t="str"><f>""</f><v></v></c>', ''],
    ['<c t="b"><f>1=1</f><v>1</v></c>', true],
    ['<c t="b"><v>0</v></c>', false],
    ['<c s="0"><v/></c>', null],
  ])('%s is %j', async (cell, value) => {
    expect(await readCell(cell)).toEqual({ value, doubts: [] });
  });

  test.each([
    ['<c><f>1+1</f></c>', 'FORMULA_WITHOUT_VALUE'],
    ['<c><f>1+1</f><v/></c>', 'FORMULA_WITHOUT_VALUE'],
    ['<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', 'ERROR_CELL'],
    ['<c t="s"><v>7</v></c>', 'BAD_VALUE'],
    ['<c><v>1,5</v></c>', 'BAD_VALUE'],
    ['<c s="9"><v>46418</v></c>', 'BAD_VALUE'],
  ])('%s is a bad record that names its cell', async (cell, code) => {
    const message = expect.stringMatching(/a\.xlsx:2: .*column "a": the cell B2/);
    await expect(valueOf(cell)).rejects.toMatchObject({ name: 'BadRecordError', code, line: 2, message });
  });

  test('an error can be null or text, and does no harm in a column that is left out', async () => {
    const cell = '<c t="e"><v>#N/A</v></c>';
    expect(await valueOf(cell, {}, { errorCells: 'null' })).toBeNull();
    expect(await valueOf(cell, {}, { nullValue: '#N/A' })).toBeNull();
    expect(await valueOf(cell, {}, { errorCells: 'text' })).toBe('#N/A');
    expect(await valueOf(cell, {}, { columns: 'id' })).toBeUndefined();
  });

  test('the 0 that a program stores for a formula it did not calculate is a doubt', async () => {
    const book = { settings: '<calcPr fullCalcOnLoad="1"/>' };
    expect((await readCell('<c><f>1+1</f><v>0</v></c>', book)).doubts).toEqual([['FORMULA_IN_DOUBT', 2]]);
  });
});

describe('types', () => {
  test.each([
    ['<c><v>1.234</v></c>', 'decimal', '1.234'],
    ['1.234', 'decimal', '1234'],
    ['<c><v>1.5E-7</v></c>', 'decimal', '0.00000015'],
    ['<c><v>1.23456789012E+11</v></c>', 'text', '123456789012'],
    ['<c><v>9007199254740993</v></c>', 'bigint', 9007199254740993n],
    ['<c s="2"><v>123</v></c>', 'integer', 123],
    ['<c s="1"><v>46390</v></c>', 'date', '2027-01-03'],
    ['03/01/2027', 'date', '2027-01-03'],
    ['<c><v>1</v></c>', 'boolean', true],
  ])('%s as %s is read by the spelling only if it is text', async (cell, type, value) => {
    const properties = { types: `a:${type}`, decimalSeparator: ',', dateFormat: 'dd/MM/yyyy' };
    expect(await valueOf(cell, { formats: [14, '00000'] }, properties)).toBe(value);
  });

  test('a cell of another type is a bad record, and ambiguous text fails the step', async () => {
    await expect(valueOf('<c><v>1.5</v></c>', {}, { types: 'a:integer' })).rejects.toMatchObject({ code: 'BAD_VALUE' });
    await expect(valueOf('<c><v>46418</v></c>', {}, { types: 'a:date' })).rejects.toThrow(/format the cell as one/);
    await expect(valueOf('03/01/2027', {}, { types: 'a:date' })).rejects.toMatchObject({ code: 'AMBIGUOUS_DATE' });
  });
});
