import { posix } from 'node:path';
import { unescapeText } from '../cell-text.js';
import type { DateSystem } from '../serial-dates.js';
import type { Archive } from './archive.js';
import { builtInFormat, parseFormat, type NumberFormat } from './number-format.js';
import { otherArchive } from './other-formats.js';
import { damagedWorkbook, workbookTooLarge } from './workbook-errors.js';
import { isOn, parsePart, type Attributes, type XmlListener } from './xml-part.js';

/** One tab of a workbook. */
export interface Sheet {
  readonly name: string;
  readonly isHidden: boolean;
  /** Undefined for a chart, and for anything else that has no cells. */
  readonly part: string | undefined;
}

/** What a workbook says of itself. */
export interface Workbook {
  readonly part: string;
  readonly sheets: readonly Sheet[];
  readonly stringsPart: string | undefined;
  readonly stylesPart: string | undefined;
  readonly dateSystem: DateSystem;
  /** The program that saved it. */
  readonly application: string | undefined;
  /** Whether it asks to be calculated when it is opened, as one does that a program wrote without calculating. */
  readonly asksForCalculation: boolean;
}

interface Relationship {
  readonly id: string | undefined;
  /** The last word of the type, which strict and transitional files share. */
  readonly type: string;
  readonly part: string;
}

/** For the parts that describe the others, whose content is kept in memory. */
const maxDescriptionBytes = 64 * 1024 * 1024;
const maxFormatLength = 1000;

/** Finds the workbook in an archive, and its sheets. */
export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const main = (await relationshipsOf(archive, '')).find(({ type }) => type === 'officeDocument');
  const part = main?.part ?? 'xl/workbook.xml';
  if (part.endsWith('.bin') || (!main && !archive.has(part))) throw otherArchive(archive);
  const sheets: Attributes[] = [];
  const firsts = new Map<string, Attributes>();
  await parseDescription(archive, part, {
    open: (name, attributes) => {
      if (name === 'sheet') sheets.push(attributes);
      // Excel adds a second workbookPr, of another namespace, further down.
      else if (!firsts.has(name)) firsts.set(name, attributes);
    },
  });
  if (!firsts.has('workbook')) throw otherArchive(archive);
  const related = await relationshipsOf(archive, part);
  const byId = new Map(related.map((one) => [one.id, one]));
  const sheetOf = (attributes: Attributes): Sheet => {
    const name = unescapeText(attributes.name ?? '');
    const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
    const target = byId.get(id);
    const isHidden = (attributes.state ?? 'visible') !== 'visible';
    // A workbook lists its old macro modules as sheets without a part, which are hidden or have an empty id.
    if (!target && !isHidden && id !== '')
      throw damagedWorkbook(archive.path, `its sheet ${JSON.stringify(name)} is missing`);
    return { name, isHidden, part: target?.type === 'worksheet' ? target.part : undefined };
  };
  const application = firsts.get('fileVersion')?.appName;
  // Some programs name a part and then leave it out for being empty. A cell that needs it still fails.
  const partOf = (wanted: string): string | undefined =>
    related.find((one) => one.type === wanted && archive.has(one.part))?.part;
  return {
    part,
    sheets: sheets.map(sheetOf),
    stringsPart: partOf('sharedStrings'),
    stylesPart: partOf('styles'),
    dateSystem: isOn(firsts.get('workbookPr')?.date1904) ? 1904 : application === 'Calc' ? 1899 : 1900,
    application,
    asksForCalculation: isOn(firsts.get('calcPr')?.fullCalcOnLoad),
  };
}

/** The number format of each style that a cell can name. */
export async function readFormats(archive: Archive, part: string | undefined): Promise<NumberFormat[]> {
  if (part === undefined) return [];
  const custom = new Map<number, string>();
  const ids: number[] = [];
  // Both elements also occur in lists that cells do not refer to.
  let list: string | undefined;
  await parseDescription(archive, part, {
    open: (name, { numFmtId = '0', formatCode = '' }) => {
      if (name === 'numFmts' || name === 'cellXfs') list = name;
      else if (list === 'numFmts' && name === 'numFmt') custom.set(Number(numFmtId), formatCode);
      else if (list === 'cellXfs' && name === 'xf') ids.push(Number(numFmtId));
    },
    close: (name) => {
      if (name === list) list = undefined;
    },
  });
  const formatOf = (id: number): NumberFormat =>
    custom.has(id) ? parseFormat(custom.get(id)!.slice(0, maxFormatLength)) : builtInFormat(id);
  const formats = new Map([...new Set(ids)].map((id) => [id, formatOf(id)]));
  return ids.map((id) => formats.get(id)!);
}

/** What a part refers to. The archive itself is the part `''`. */
async function relationshipsOf(archive: Archive, source: string): Promise<Relationship[]> {
  const folder = posix.dirname(`/${source}`);
  const list = posix.join(folder, '_rels', `${posix.basename(source)}.rels`).slice(1);
  const relationships: Relationship[] = [];
  if (!archive.has(list)) return relationships;
  await parseDescription(archive, list, {
    open: (name, { Id: id, Type: type = '', Target: target = '' }) => {
      if (name !== 'Relationship') return;
      const part = posix.resolve(folder, target.replaceAll('\\', '/')).slice(1);
      relationships.push({ id, type: posix.basename(type), part });
    },
  });
  return relationships;
}

function parseDescription(archive: Archive, part: string, listener: XmlListener): Promise<void> {
  if (archive.sizeOf(part) <= maxDescriptionBytes) return parsePart(archive, part, listener);
  throw workbookTooLarge(archive.path, `has a part, ${part}, that inflates past ${maxDescriptionBytes} bytes`);
}
