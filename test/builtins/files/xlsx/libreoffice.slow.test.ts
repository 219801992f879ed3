import { execFile } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { requireProgram, skipWithout } from '../../../support/programs.js';
import { readFrom, writeAll, type Properties } from '../artifact-harness.js';

const namespaces = Object.entries({
  office: 'office:1.0',
  table: 'table:1.0',
  text: 'text:1.0',
  style: 'style:1.0',
  number: 'datastyle:1.0',
  fo: 'xsl-fo-compatible:1.0',
  of: 'of:1.2',
}).map(([prefix, name]) => `xmlns:${prefix}="urn:oasis:names:tc:opendocument:xmlns:${name}"`);

const long = (...parts: string[]) => parts.map((part) => `<number:${part} number:style="long"/>`);
const day = long('day', 'month', 'year').join('<number:text>/</number:text>');
const clock = long('hours', 'minutes', 'seconds').join('<number:text>:</number:text>');
const formats = {
  day: ['date-style', day],
  moment: ['date-style', `${day}<number:text> </number:text>${clock}`],
  clock: ['time-style', clock],
  span: ['time-style number:truncate-on-overflow="false"', clock],
  zip: ['number-style', '<number:number number:decimal-places="0" number:min-integer-digits="5"/>'],
};
const styles = Object.entries(formats).map(
  ([name, [tag, parts]]) =>
    `<number:${tag} style:name="n${name}">${parts}</number:${tag!.split(' ')[0]}>` +
    `<style:style style:name="${name}" style:family="table-cell" style:data-style-name="n${name}"/>`,
);

const cell = (attributes: string, content = '') => `<table:table-cell ${attributes}>${content}</table:table-cell>`;
const text = (xml: string, more = '') => cell(`office:value-type="string" ${more}`, `<text:p>${xml}</text:p>`);
const typed = (type: string, value: string, style = 'Default') =>
  cell(
    `table:style-name="${style}" office:value-type="${type}" office:${type === 'float' ? '' : `${type}-`}value="${value}"`,
  );
const formula = (source: string) => cell(`table:formula="of:=${source}"`);
const row = (...cells: string[]) => `<table:table-row>${cells.join('')}</table:table-row>`;

/** What is typed into the spreadsheet, and what must be read. */
const cells: [string, unknown][] = [
  [text('Zoë &amp; 東京 😀'), 'Zoë & 東京 😀'],
  [text('<text:span text:style-name="bold">bold</text:span> and plain'), 'bold and plain'],
  [text('two</text:p><text:p>lines'), 'two\nlines'],
  [text('_x0041_'), '_x0041_'],
  [text('007'), '007'],
  [typed('float', '-1234.56'), -1234.56],
  [typed('float', '123456789012345'), 123456789012345],
  [typed('float', '501', 'zip'), '00501'],
  [typed('date', '2027-01-31', 'day'), '2027-01-31'],
  [typed('date', '1900-01-15', 'day'), '1900-01-15'],
  [typed('date', '1850-06-01', 'day'), '1850-06-01'],
  [typed('date', '2027-01-31T23:59:59', 'moment'), '2027-01-31T23:59:59'],
  [typed('time', 'PT13H05M09S', 'clock'), '13:05:09'],
  [typed('time', 'PT37H30M00S', 'span'), '37:30:00'],
  [formula('0.1+0.2'), 0.3],
  [formula('&quot;a&quot;&amp;&quot;b&quot;'), 'ab'],
  [formula('1=1'), true],
  [formula('1/0'), '#DIV/0!'],
  [cell(''), null],
];

function spreadsheet(settings: string): string {
  const rows = [
    row(text('Report', 'table:number-columns-spanned="2"'), '<table:covered-table-cell/>'),
    row(cell('')),
    row(text('id'), text('value')),
    ...cells.map(([xml], id) => row(typed('float', String(id)), xml)),
  ];
  const bold =
    '<style:style style:name="bold" style:family="text"><style:text-properties fo:font-weight="bold"/></style:style>';
  return (
    `<?xml version="1.0" encoding="UTF-8"?><office:document ${namespaces.join(' ')} office:version="1.2" ` +
    'office:mimetype="application/vnd.oasis.opendocument.spreadsheet">' +
    `<office:automatic-styles>${styles.join('')}${bold}</office:automatic-styles><office:body><office:spreadsheet>${settings}` +
    `<table:table table:name="Notes">${row(text('none'))}</table:table><table:table table:name="Data">${rows.join('')}</table:table>` +
    '</office:spreadsheet></office:body></office:document>'
  );
}

/** What is written, what LibreOffice must show, and what must be read once it has saved the workbook anew. */
const written: [Record<string, unknown>, string, unknown][] = [
  [{ any: ' Zoë & <東京> 😀 ' }, ' Zoë & <東京> 😀 ', ' Zoë & <東京> 😀 '],
  [{ any: '=1+1' }, '=1+1', '=1+1'],
  [{ any: 'two\nlines' }, 'two\nlines', 'two\nlines'],
  [{ any: 'bell\x07 _x0041_' }, 'bell\x07 _x0041_', 'bell\x07 _x0041_'],
  [{ any: '007' }, '007', '007'],
  [{ any: -1234.5 }, '-1234.5', -1234.5],
  [{ any: 123456789012345 }, '123456789012345', 123456789012345],
  [{ any: 9007199254740993n }, '9007199254740993', '9007199254740993'],
  [{ any: true }, 'TRUE', true],
  [{ any: new Date('2027-01-31T13:05:09Z') }, '2027-01-31 13:05:09 UTC', '2027-01-31T13:05:09Z'],
  [{ amount: '12.50' }, '12.50', 12.5],
  [{ amount: '12345678901234567.89' }, '12345678901234567.89', '12345678901234567.89'],
  [{ day: '2027-01-31' }, '2027-01-31', '2027-01-31'],
  [{ day: '1900-03-01' }, '1900-03-01', '1900-03-01'],
  [{ day: '1850-06-01' }, '1850-06-01', '1850-06-01'],
];

describe.skipIf(skipWithout('soffice'))('LibreOffice', () => {
  let folder: string;
  const convert = (format: string, ...names: string[]) => {
    const profile = `-env:UserInstallation=${pathToFileURL(join(folder, 'profile')).href}`;
    const args = [profile, '--headless', '--convert-to', format, '--outdir', 'saved', ...names];
    return promisify(execFile)(requireProgram('soffice'), args, { cwd: folder });
  };
  const read = (ref: string, name: string, properties: Properties = {}) =>
    readFrom(ref, { path: join(folder, 'saved', name), ...properties });
  const onlyValues = (items: unknown[], empty: unknown) =>
    items.map((item) => Object.values(item as object).find((value) => value !== empty));

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'bw-office-'));
    const from1904 =
      '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>';
    writeFileSync(join(folder, '1900.fods'), spreadsheet(''));
    writeFileSync(join(folder, '1904.fods'), spreadsheet(from1904));
    const properties = { path: join(folder, 'ours.xlsx'), columns: 'any,amount,day', types: 'amount:decimal,day:date' };
    const chunks = written.map(([item]) => [item]);
    await writeAll('xlsxWriter', chunks, properties);
    await writeAll('xlsxWriter', chunks, { ...properties, path: join(folder, 'full.xlsx'), maxRows: '10' });
    await convert('xlsx', '1900.fods', '1904.fods', 'ours.xlsx', 'full.xlsx');
    await convert('csv:Text - txt - csv (StarCalc):44,34,76', 'ours.xlsx');
    await convert('xls', '1900.fods');
  }, 240_000);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  test.each(['1900', '1904'])('saves a workbook with the dates of %s that is read rightly', async (system) => {
    const { items, lines, warnings } = await read('xlsxReader', `${system}.xlsx`, {
      sheet: 'Data',
      errorCells: 'text',
    });
    expect(items).toEqual(cells.map(([, value], id) => ({ id, value })));
    expect(lines[0]).toBe(4);
    expect(warnings).toMatchObject([{ code: 'TITLE_SKIPPED', line: 3 }]);
  });

  test('shows the values that were written', async () => {
    const { items } = await read('csvReader', 'ours.csv', { encoding: 'utf-8' });
    expect(onlyValues(items, '')).toEqual(written.map(([, shown]) => shown));
  });

  test('keeps their types, on every sheet, when it saves them anew', async () => {
    const values = written.map(([, , value]) => value);
    expect(onlyValues((await read('xlsxReader', 'ours.xlsx')).items, null)).toEqual(values);
    expect(onlyValues((await read('xlsxReader', 'full.xlsx', { sheet: 'Sheet1 (2)' })).items, null)).toEqual(
      values.slice(9),
    );
  });

  test('saves an .xls that is told for what it is, under any name', async () => {
    copyFileSync(join(folder, 'saved', '1900.xls'), join(folder, 'saved', 'old.xlsx'));
    await expect(read('xlsxReader', 'old.xlsx')).rejects.toThrow(/is an old Excel workbook \(\.xls\)/);
  });
});
