import { formatCsvRow } from '../../csv/format-csv-row.js';
import type { Warn } from '../../input/record-parser.js';
import { applicationName } from '../application-name.js';
import type { Archive } from './archive.js';
import { cellOf, type Cell, type CellContext } from './cell-values.js';
import { namedSheet, onlySheet, warnOfContinuation } from './choose-sheet.js';
import { findMerges, type Merge } from './merged-cells.js';
import type { ReaderSettings } from './reader-properties.js';
import { SharedStrings } from './shared-strings.js';
import { storedRows, type RowEnd, type StoredRow } from './stored-rows.js';
import { rowTooLarge } from './workbook-errors.js';
import { readFormats, readWorkbook } from './workbook.js';

/** A row that is not blank. Its cells are at the index of their column. */
export interface Row extends RowEnd {
  readonly isHidden: boolean;
  readonly cells: (Cell | undefined)[];
}

/** What is learned of a sheet before its rows are read. It holds no open file, so it can outlast one. */
export interface SheetSource extends CellContext {
  readonly name: string;
  readonly part: string;
  /** Of all the parts that give the rows their meaning. */
  readonly fingerprint: number;
  readonly merges: readonly Merge[];
  readonly asksForCalculation: boolean;
}

/** Chooses the sheet and loads what its cells refer to, unless `known` is still true of the archive. */
export async function openSheet(
  archive: Archive,
  settings: ReaderSettings,
  warn: Warn,
  known: SheetSource | undefined,
): Promise<SheetSource> {
  const workbook = await readWorkbook(archive);
  const { sheets, stringsPart, stylesPart, dateSystem, asksForCalculation } = workbook;
  const { name, part } =
    settings.sheet === undefined
      ? await onlySheet(archive, sheets, settings.maxRecordBytes, warn)
      : namedSheet(archive.path, sheets, settings.sheet);
  const isOurs = workbook.application === applicationName;
  if (isOurs && settings.sheet !== undefined) warnOfContinuation(sheets, settings.sheet, warn);
  const parts = [workbook.part, part, stringsPart, stylesPart].filter((one) => one !== undefined);
  const fingerprint = archive.fingerprintOf(parts);
  if (known?.fingerprint === fingerprint) return known;
  return {
    name,
    part,
    fingerprint,
    dateSystem,
    asksForCalculation,
    keepsAllDigits: settings.digits === undefined ? isOurs : settings.digits === 'all',
    merges: await findMerges(archive, part),
    formats: await readFormats(archive, stylesPart),
    strings: await SharedStrings.read(archive, stringsPart, settings.maxStringsSize),
  };
}

/** Goes through the rows of a sheet that are not blank. */
export class RowCursor {
  readonly #path: string;
  readonly #sheet: SheetSource;
  readonly #maxRecordBytes: number;
  readonly #batches: AsyncGenerator<StoredRow[], void>;
  #batch: StoredRow[] | undefined = [];
  #index = 0;

  constructor(archive: Archive, sheet: SheetSource, maxRecordBytes: number, after?: RowEnd) {
    this.#path = archive.path;
    this.#sheet = sheet;
    this.#maxRecordBytes = maxRecordBytes;
    this.#batches = storedRows(archive, sheet.part, maxRecordBytes, after);
  }

  /** The next row if it is at hand, null at the end, and undefined when `load` has to fetch it. */
  take(): Row | null | undefined {
    if (!this.#batch) return null;
    for (let stored; (stored = this.#batch[this.#index]);) {
      const row = this.#rowOf(stored);
      this.#index++;
      if (row.cells.some(isFilled)) return row;
    }
    return undefined;
  }

  async next(): Promise<Row | null> {
    let row;
    while ((row = this.take()) === undefined) await this.load();
    return row;
  }

  async load(): Promise<void> {
    this.#batch = (await this.#batches.next()).value ?? undefined;
    this.#index = 0;
  }

  async close(): Promise<void> {
    await this.#batches.return();
  }

  /** Shared strings are looked up this late because a few bytes of the sheet can stand for very many of them. */
  #rowOf({ number, dataStart, end, isHidden, cells: stored }: StoredRow): Row {
    const cells: Row['cells'] = [];
    let length = 0;
    for (const one of stored) {
      const cell = cellOf(one, this.#sheet);
      cells[one.column] = cell;
      length += cell?.text.length ?? 0;
      if (length > this.#maxRecordBytes) throw rowTooLarge(this.#path, number, this.#maxRecordBytes);
    }
    return { number, dataStart, end, isHidden, cells };
  }
}

/** Whether a cell shows anything. A formula that is filled down past the table gives empty text. */
export function isFilled(cell: Cell | undefined): cell is Cell {
  return cell !== undefined && (cell.kind !== 'text' || cell.text.trim() !== '');
}

/** A row as a line of CSV, which is how a reject keeps it. */
export function rowText(row: Row): string {
  return formatCsvRow(textsOf(row), { escapeFormulas: false });
}

/** A row's cells as text. */
export function textsOf({ cells }: Row, from = 0, to = cells.length): string[] {
  return Array.from({ length: Math.max(0, to - from) }, (_, index) => cells[from + index]?.text ?? '');
}
