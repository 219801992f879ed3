import { buffer } from 'node:stream/consumers';
import yauzl from 'yauzl';
import yazl from 'yazl';
import { readFrom, scratchFile, type Properties } from '../artifact-harness.js';

export type Parts = Record<string, string | Buffer>;

/** A workbook, by the XML within its elements. */
export interface Book {
  /** The rows of the only sheet. */
  rows?: string;
  /** Or several sheets. */
  sheets?: { name: string; rows: string; state?: string }[];
  merges?: string[];
  strings?: string[];
  /** Those of the styles from 1 on: a code, or the number of a built-in format. */
  formats?: (string | number)[];
  settings?: string;
}

const main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';
const types = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

/** A row without references. A string that starts with `<` is a cell's XML, and null is an empty cell. */
export function row(...values: (string | number | null)[]): string {
  const cellOf = (value: string | number | null) => {
    if (value === null) return '<c/>';
    if (typeof value === 'number') return `<c><v>${value}</v></c>`;
    return value.startsWith('<') ? value : `<c t="inlineStr"><is><t>${value}</t></is></c>`;
  };
  return `<row>${values.map(cellOf).join('')}</row>`;
}

export function partsOf(book: Book): Record<string, string> {
  const { rows = '', sheets = [{ name: 'Data', rows }], merges = [], strings = [], formats = [], settings = '' } = book;
  const related = (targets: string[][]) =>
    `<Relationships>${targets.map(([type, target], at) => `<Relationship Id="r${at}" Type="${types}/${type}" Target="${target}"/>`).join('')}</Relationships>`;
  const codes = formats.map((code, at) =>
    typeof code === 'string'
      ? `<numFmt numFmtId="${200 + at}" formatCode="${code.replaceAll('"', '&quot;').replaceAll('<', '&lt;')}"/>`
      : '',
  );
  const styles = formats.map((code, at) => `<xf numFmtId="${typeof code === 'string' ? 200 + at : code}"/>`);
  const tabs = sheets.map(
    ({ name, state = 'visible' }, at) => `<sheet name="${name}" state="${state}" r:id="r${at}"/>`,
  );
  const merged = `<mergeCells>${merges.map((range) => `<mergeCell ref="${range}"/>`).join('')}</mergeCells>`;
  return {
    '_rels/.rels': related([['officeDocument', 'xl/workbook.xml']]),
    'xl/workbook.xml': `<workbook ${main} xmlns:r="${types}">${settings}<sheets>${tabs.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': related([
      ...sheets.map((_, at) => ['worksheet', `sheets/${at}.xml`]),
      ['sharedStrings', '/xl/strings.xml'],
      ['styles', 'styles.xml'],
    ]),
    'xl/strings.xml': `<sst ${main}>${strings.map((string) => `<si>${string}</si>`).join('')}</sst>`,
    'xl/styles.xml':
      `<styleSheet ${main}><numFmts>${codes.join('')}</numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>` +
      `<cellXfs><xf numFmtId="0"/>${styles.join('')}</cellXfs><dxfs><dxf><numFmt numFmtId="200" formatCode="0"/></dxf></dxfs></styleSheet>`,
    ...Object.fromEntries(
      sheets.map((sheet, at) => [
        `xl/sheets/${at}.xml`,
        `<worksheet ${main}><dimension ref="A1"/><sheetData>${sheet.rows}</sheetData>${merged}</worksheet>`,
      ]),
    ),
  };
}

export function zipOf(parts: Parts, options: { compress?: boolean; forceZip64Format?: boolean } = {}): Promise<Buffer> {
  const zip = new yazl.ZipFile();
  for (const [name, content] of Object.entries(parts)) {
    zip.addBuffer(Buffer.from(content), name, { mtime: new Date(2027, 0), ...options });
  }
  zip.end({ forceZip64Format: options.forceZip64Format ?? false, comment: '' });
  return buffer(zip.outputStream);
}

export async function unzip(path: string): Promise<Record<string, string>> {
  const parts: Record<string, string> = {};
  const zip = await yauzl.openPromise(path);
  for await (const entry of zip.eachEntry()) {
    parts[entry.fileName] = (await buffer(await zip.openReadStreamPromise(entry))).toString();
  }
  return parts;
}

export async function readBytes(content: Buffer | string, properties: Properties = {}) {
  const read = await readFrom('xlsxReader', { path: scratchFile(content, 'a.xlsx'), ...properties });
  return { ...read, doubts: read.warnings.map(({ code, line }) => [code, line]) };
}

export async function readBook(book: Book, properties: Properties = {}) {
  return readBytes(await zipOf(partsOf(book)), properties);
}
