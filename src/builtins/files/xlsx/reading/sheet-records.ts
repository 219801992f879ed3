import { crc32 } from 'node:zlib';
import type { TypedProperties } from '../../../../artifacts/index.js';
import type { TextKind } from '../../../text-kinds.js';
import { indexOfName } from '../../column-names.js';
import type { Warn } from '../../input/record-parser.js';
import { fileChanged } from '../../storage/storage-errors.js';
import { trailerRulesOf } from '../../trailer/trailer-properties.js';
import { ColumnTypes } from '../../values/column-types.js';
import type { PointEvidence } from '../../values/number-text.js';
import type { Archive } from './archive.js';
import { mergeFiller } from './merged-cells.js';
import type { ReaderSettings } from './reader-properties.js';
import { SheetDoubts } from './sheet-doubts.js';
import { itemMaker } from './sheet-items.js';
import { layOutSheet, type SheetLayout, type TableStart } from './sheet-layout.js';
import { RowCursor, type Row, type SheetSource } from './sheet-source.js';
import { proveSheet } from './sheet-trailer.js';
import type { RowEnd } from './stored-rows.js';

/** Where a reader stands in a sheet, and how to tell that what it has read is still the same. */
export interface SheetCheckpoint extends TableStart, PointEvidence {
  readonly fingerprint: number;
  readonly after: RowEnd;
  /** The CRC-32 of the sheet's name and of the values up to that row, which a spreadsheet keeps when it saves anew. */
  readonly crc: number;
  /** The first row of a trailer that was proven, with a checksum of the rules that it was proven by. */
  readonly trailer?: { readonly start: number; readonly rules: number };
}

/** What the records of a sheet are read from. */
export interface RecordsInput {
  readonly archive: Archive;
  readonly sheet: SheetSource;
  readonly settings: ReaderSettings;
  readonly property: TypedProperties;
  readonly warn: Warn;
  readonly checkpoint: SheetCheckpoint | null;
}

const sampleRows = 100;

/** The rows of a sheet that are records, from a checkpoint on. */
export class SheetRecords {
  readonly layout: SheetLayout;
  readonly toItem: (row: Row) => Record<string, unknown>;
  readonly #input: RecordsInput;
  readonly #types: ColumnTypes;
  readonly #doubts: SheetDoubts;
  readonly #fillMerges: ((row: Row) => void) | undefined;
  #rows: RowCursor | undefined;
  #trailer: SheetCheckpoint['trailer'];
  #after: RowEnd | undefined;
  #crc: number;

  private constructor(input: RecordsInput, sample: readonly Row[]) {
    const { archive, sheet, settings, property, warn, checkpoint } = input;
    const types = new ColumnTypes(property, checkpoint ?? undefined);
    const names = settings.columns ?? types.names;
    const known = checkpoint ?? undefined;
    const layout = layOutSheet({ path: archive.path, sample, merges: sheet.merges, settings, names, known, warn });
    const repeats = settings.mergedCells === 'repeat' && sheet.merges.length > 0;
    this.layout = layout;
    this.toItem = sample.length > 0 ? itemMaker(layout, types, settings) : () => ({});
    this.#input = input;
    this.#types = types;
    this.#doubts = new SheetDoubts(sheet, layout, settings, warn);
    this.#fillMerges = repeats ? mergeFiller(sheet.merges, layout.margin + layout.columns.fields.length) : undefined;
    this.#crc = crc32(JSON.stringify([sheet.name, layout.columns.fields, layout.margin]));
    if (sample.length === 0) warn('EMPTY_FILE', `The sheet "${sheet.name}" has no rows to read. Check that it should.`);
  }

  static async open(input: RecordsInput): Promise<SheetRecords> {
    const records = new SheetRecords(input, await sampleOf(input));
    try {
      await records.#proveTrailer();
      records.#types.numbers.learnFrom(records.#firstTexts(records.#types.numericNames), false);
      await records.#resume();
      return records;
    } catch (error) {
      await records.close();
      throw error;
    }
  }

  /** What the text of each key stands for, by `types` or else by the first cells. */
  get textKinds(): [string, TextKind | undefined][] {
    const { columns, margin, records } = this.layout;
    const typed = this.#types.textKindsOf(columns.fields);
    const isTyped = this.#types.typesOf(columns.fields);
    return columns.fields.map((name, index) => {
      if (isTyped[index]) return [name, typed.get(name)];
      const kinds = new Set(records.map(({ cells }) => cells[margin + index]?.kind));
      return [name, kinds.has('date') ? 'date' : kinds.has('number') && !kinds.has('text') ? 'number' : undefined];
    });
  }

  /** The next record if it is at hand, null at the end, and undefined when `next` has to fetch it. */
  take(): Row | null | undefined {
    for (;;) {
      const row = this.#rows!.take();
      if (!row || this.#pass(row)) return row;
    }
  }

  async next(): Promise<Row | null> {
    let row;
    while ((row = this.take()) === undefined) await this.#rows!.load();
    return row;
  }

  /** Null before the first record. */
  checkpoint(): SheetCheckpoint | null {
    if (!this.#after) return null;
    const { number, dataStart, end } = this.#after;
    const { fingerprint } = this.#input.sheet;
    const place = { fingerprint, after: { number, dataStart, end }, crc: this.#crc };
    return {
      ...place,
      ...this.layout.top,
      ...this.#types.numbers.evidence,
      ...(this.#trailer && { trailer: this.#trailer }),
    };
  }

  async close(): Promise<void> {
    await this.#rows?.close();
  }

  /** Moves past a row. False when it is no record. */
  #pass(row: Row): boolean {
    if (row.number <= this.layout.above || row.number >= (this.#trailer?.start ?? Infinity)) return false;
    this.#fillMerges?.(row);
    if (row.isHidden && this.#input.settings.hiddenRows === 'skip') return false;
    let values = '';
    for (const cell of row.cells) values += cell ? `\t${cell.text}` : '\t';
    this.#crc = crc32(`${values.trimEnd()}\n`, this.#crc);
    this.#after = row;
    this.#doubts.ofRecord(row);
    return true;
  }

  async #proveTrailer(): Promise<void> {
    const { archive, sheet, settings, property, warn, checkpoint } = this.#input;
    const rules = trailerRulesOf(settings, property);
    if (!rules) return;
    const key = crc32(JSON.stringify(rules));
    if (checkpoint?.fingerprint === sheet.fingerprint && checkpoint.trailer?.rules === key) {
      this.#trailer = checkpoint.trailer;
      return;
    }
    const { nullValue } = this.#types;
    const numbers = this.#types.numbers.copy();
    numbers.learnFrom(this.#firstTexts(rules.sums.map(({ column }) => column)), false);
    const hasHeader = settings.header ?? true;
    const input = { path: archive.path, rules, property, layout: this.layout, hasHeader, nullValue, numbers, warn };
    const rows = new RowCursor(archive, sheet, settings.maxRecordBytes);
    this.#trailer = { start: await proveSheet(rows, input).finally(() => rows.close()), rules: key };
  }

  /** In a workbook that was saved anew, the rows before the checkpoint are read again, and must have the same values. */
  async #resume(): Promise<void> {
    const { archive, sheet, settings, checkpoint } = this.#input;
    const canSkip = checkpoint?.fingerprint === sheet.fingerprint && !this.#fillMerges;
    this.#rows = new RowCursor(archive, sheet, settings.maxRecordBytes, canSkip ? checkpoint.after : undefined);
    if (!checkpoint) return;
    const { after, crc } = checkpoint;
    if (canSkip) {
      this.#after = after;
      this.#crc = crc;
      return;
    }
    for (let row = await this.next(); row && row.number < after.number;) row = await this.next();
    if (this.#crc === crc && this.#after?.number === after.number) return;
    throw fileChanged(archive.path, `in the part that was already read, up to row ${after.number}`);
  }

  /** The first cells of some columns that are text, from which the spelling of numbers is learned. */
  #firstTexts(names: readonly string[]): string[] {
    const { columns, margin, records } = this.layout;
    const cells = names.flatMap((name) => records.map((row) => row.cells[margin + indexOfName(columns.fields, name)]));
    return cells.flatMap((cell) => (cell?.kind === 'text' ? [cell.text] : []));
  }
}

/** The first rows below those that are known to be passed over, without a trailer. */
async function sampleOf({ archive, sheet, settings, property, checkpoint }: RecordsInput): Promise<Row[]> {
  const skipLines = checkpoint?.skipLines ?? settings.skipLines ?? 0;
  const trailerLines = trailerRulesOf(settings, property)?.lines ?? 0;
  const rows = new RowCursor(archive, sheet, settings.maxRecordBytes);
  const sample: Row[] = [];
  try {
    for (let row; sample.length < sampleRows + trailerLines && (row = await rows.next());) {
      if (row.number > skipLines) sample.push(row);
    }
  } finally {
    await rows.close();
  }
  return sample.filter(({ number }) => number <= sample.at(-1)!.number - trailerLines).slice(0, sampleRows);
}
