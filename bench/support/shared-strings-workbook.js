import { createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import yazl from 'yazl';

const schemas = 'http://schemas.openxmlformats.org';
const main = `xmlns="${schemas}/spreadsheetml/2006/main"`;
const types = `${schemas}/officeDocument/2006/relationships`;
const headings = ['id', 'customer', 'product', 'quantity', 'amount', 'placed'];
const products = Array.from({ length: 50 }, (_, index) => `Product ${index}`);
const firstCustomer = headings.length + products.length;

/** Writes orders as a spreadsheet saves them: all text is in shared strings, and no two rows have one customer. */
export async function writeSharedStringsWorkbook(path, rows) {
  const zip = new yazl.ZipFile();
  const add = (name, pieces) => zip.addReadStream(Readable.from(pieces, { objectMode: false }), name);
  add('_rels/.rels', [relationships({ officeDocument: 'xl/workbook.xml' })]);
  add('xl/workbook.xml', [
    `<workbook ${main} xmlns:r="${types}"><sheets><sheet name="Orders" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
  ]);
  add('xl/_rels/workbook.xml.rels', [
    relationships({ worksheet: 'sheet.xml', sharedStrings: 'strings.xml', styles: 'styles.xml' }),
  ]);
  add('xl/styles.xml', [`<styleSheet ${main}><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>`]);
  const fixed = [...headings, ...products].map(string).join('');
  add('xl/strings.xml', around(`<sst ${main}>${fixed}`, rows, customer, '</sst>'));
  const header = `<row r="1">${headings.map((_, index) => `<c t="s"><v>${index}</v></c>`).join('')}</row>`;
  add('xl/sheet.xml', around(`<worksheet ${main}><sheetData>${header}`, rows, order, '</sheetData></worksheet>'));
  zip.end();
  await pipeline(zip.outputStream, createWriteStream(path));
}

function* around(start, count, pieceOf, end) {
  let text = start;
  for (let index = 0; index < count; index++) {
    text += pieceOf(index);
    if (text.length < 65_536) continue;
    yield text;
    text = '';
  }
  yield text + end;
}

function string(text) {
  return `<si><t>${text}</t></si>`;
}

function customer(index) {
  return string(`Customer ${index} of Zürich ${(index * 2654435761).toString(36)}`);
}

function order(index) {
  const row = index + 2;
  const cell = (column, value, attribute = '') => `<c r="${column}${row}"${attribute}><v>${value}</v></c>`;
  const cells = [
    cell('A', index + 1),
    cell('B', firstCustomer + index, ' t="s"'),
    cell('C', headings.length + (index % products.length), ' t="s"'),
    cell('D', (index % 9) + 1),
    cell('E', (((index * 7919) % 100_000) / 100).toPrecision(17)),
    cell('F', 46_000 + (index % 365), ' s="1"'),
  ];
  return `<row r="${row}">${cells.join('')}</row>`;
}

function relationships(targets) {
  const each = Object.entries(targets).map(
    ([type, target]) => `<Relationship Id="${type}" Type="${types}/${type}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${schemas}/package/2006/relationships">${each.join('')}</Relationships>`;
}
