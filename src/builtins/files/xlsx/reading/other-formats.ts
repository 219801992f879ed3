import { FileError } from '../../file-errors.js';
import type { Files } from '../../storage/files.js';
import type { StoredFile } from '../../storage/storage.js';
import type { Archive } from './archive.js';
import { notAWorkbook } from './workbook-errors.js';

const saveAsXlsx = 'Open it in a spreadsheet, and save it as .xlsx';
const headBytes = 4096;
const compoundFile = '\xd0\xcf\x11\xe0';

/** What else is sent under the name of a workbook, by how it starts once a byte-order mark and zero bytes are out. */
const lookalikes: readonly (readonly [RegExp, string])[] = [
  [/^%PDF-/, 'a PDF document, not a workbook. Ask for the data as .xlsx or CSV'],
  // eslint-disable-next-line no-control-regex
  [/^\x1f\x8b/, 'compressed with gzip. Unpack it first'],
  [/^\s*<[^]*schemas-microsoft-com:office:spreadsheet/, `an XML spreadsheet of Excel 2003. ${saveAsXlsx}`],
  [/^\s*<[^]*opendocument/, `an OpenDocument file (.fods). ${saveAsXlsx}`],
  [
    /^\s*(?:MIME-Version[^]*)?<(?:[^]*<)?(?:!doctype html|html|table)/i,
    `an HTML page, not a workbook. If it is an error page, fetch the file again. If it holds the table: ${saveAsXlsx.toLowerCase()}`,
  ],
  [/^\s*</, 'XML or HTML, not a workbook. Check that the download worked, or read it with xmlReader'],
  [/^\s*(?:\{|\[\s*[[{])/, 'JSON, not a workbook. Check that the download worked, or read it with jsonReader'],
  [/^(?:[\t\r\n -\xff])+$/, 'text, such as CSV, not a workbook. Read it with csvReader'],
];

/** Says what a file is when it is no ZIP archive. */
export async function requireZip(files: Files, file: StoredFile): Promise<void> {
  const { path, size } = file;
  if (size === 0) throw notAWorkbook(path, 'empty, which no workbook is. Check that it arrived whole');
  const head = (await files.bytes(file, 0, headBytes)).toString('latin1');
  if (head.startsWith('PK\x03\x04') || head.startsWith('PK\x05\x06')) return;
  if (/(?:^|[\\/])~\$[^\\/]*$/.test(path)) {
    throw notAWorkbook(path, 'the lock that Excel keeps beside an open workbook. Leave names that start with ~$ out');
  }
  if (head.startsWith(compoundFile)) {
    if (!(await hasEncryptedPackage(files.read(file)))) {
      throw notAWorkbook(path, `an old Excel workbook (.xls), or another file of Office 97 to 2003. ${saveAsXlsx}`);
    }
    throw encryptedWorkbook(path);
  }
  const text = head.replaceAll('\0', '').replace(/^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, '');
  const [, what] = lookalikes.find(([start]) => start.test(text)) ?? [];
  throw notAWorkbook(path, what ?? 'not an .xlsx workbook, which is a ZIP archive. Check that it arrived whole');
}

/** The error for a ZIP archive in which no workbook was found. */
export function otherArchive(archive: Archive): FileError {
  const kinds = [
    ['xl/workbook.bin', `a binary Excel workbook (.xlsb). ${saveAsXlsx}`],
    ['content.xml', `an OpenDocument file (.ods). ${saveAsXlsx}`],
    ['Index/Document.iwa', "a document of Apple's Numbers. Export it as .xlsx"],
    ['word/document.xml', 'a Word document, not a workbook. Ask for the data as .xlsx or CSV'],
  ] as const;
  const [, what] = kinds.find(([part]) => archive.has(part)) ?? [];
  return notAWorkbook(archive.path, what ?? 'a ZIP archive, but no workbook. If it holds one, use unzipBatchlet first');
}

/** The error for a workbook that needs a password. */
export function encryptedWorkbook(path: string): FileError {
  const remedy = 'Open it in a spreadsheet, and save it without a password or a sensitivity label.';
  return new FileError('WORKBOOK_ENCRYPTED', `${path} is an encrypted workbook. ${remedy}`);
}

/** An encrypted .xlsx has the container of an .xls. The names of its streams may be anywhere in it. */
async function hasEncryptedPackage(pieces: AsyncIterable<Buffer>): Promise<boolean> {
  const name = Buffer.from('EncryptedPackage', 'utf16le');
  let before = Buffer.alloc(0);
  for await (const piece of pieces) {
    const both = Buffer.concat([before, piece]);
    if (both.includes(name)) return true;
    before = both.subarray(-name.length);
  }
  return false;
}
