import type { DateOrder } from '../../files/values/date-text.js';
import type { DecimalSeparator } from '../../files/values/number-text.js';
import type { Column, Table } from '../describe-table.js';
import type { Findings } from '../writing/findings.js';
import type { Batch } from '../writing/row-mapper.js';
import { BytesReader } from './bytes-reader.js';
import { DateListReader, DateReader } from './date-reader.js';
import { DecimalReader, IntegerReader, MoneyReader } from './number-readers.js';
import { RefusedValueError, type TextReader } from './text-reader.js';

/** The writer's `dateFormat` and `decimalSeparator`. */
export interface TextFormats {
  readonly dateFormat: DateOrder | undefined;
  readonly decimalSeparator: DecimalSeparator | undefined;
}

interface ReadingOptions extends TextFormats {
  readonly createTable: boolean;
}

/** A column's reader, with what it has made of recent texts, since dates and prices repeat. */
interface TypedColumn {
  readonly reader: TextReader;
  readonly known: Map<string, string | null>;
}

/** A value that is still to be read. */
interface Cell {
  readonly row: unknown[];
  readonly place: number;
  readonly text: string;
}

const integerTypes = ['int2', 'int4', 'int8'];
const decimalTypes = ['numeric', 'float4', 'float8'];
const dateTypes = ['date', 'timestamp', 'timestamptz', 'time', 'timetz'];
const dateRangeTypes = ['daterange', 'tsrange', 'tstzrange', 'datemultirange', 'tsmultirange', 'tstzmultirange'];
const firstGroupRows = 100;
const maxKnown = 10_000;
/** Postgres knows every word for true and false that `types` does, which leaves only blanks to read. */
const booleanReader: TextReader = { clean: /^\S/, read: (text) => text };

/**
 * Reads the text in rows by the types of their columns, with the rules of the file readers' `types`. Waiting for a
 * refusal would not do: Postgres accepts `03.04.2027` and `1.234`, with a meaning of its own.
 */
export class TypedText {
  readonly #columns = new Map<Column, TypedColumn>();
  readonly #readChunks = new WeakSet<readonly Batch[]>();

  constructor(table: Table, formats: ReadingOptions, findings: Findings) {
    for (const column of table.columns) {
      const reader = readerOf(column, table, formats, findings);
      if (reader) this.#columns.set(column, { reader, known: new Map() });
    }
  }

  /**
   * The rows of one of a chunk's batches, in groups that start small, so that Postgres works on one while the next is
   * checked. At the first text that is not clean the whole chunk is read, since later rows may tell what it means.
   */
  *groupsOf({ columns, rows }: Batch, chunk: readonly Batch[]): Iterable<unknown[][]> {
    for (let from = 0, count = firstGroupRows; from < rows.length; count *= 3) {
      const group = rows.slice(from, from + count);
      from += count;
      if (!this.#readChunks.has(chunk) && !this.#isClean(columns, group)) this.read(chunk);
      yield group;
    }
  }

  /** Replaces each value that needs it, in place and only once. */
  read(batches: readonly Batch[]): void {
    if (this.#readChunks.has(batches)) return;
    this.#readChunks.add(batches);
    const unread: [TypedColumn, Cell[]][] = [];
    for (const [column, typed] of this.#columns) {
      const cells: Cell[] = [];
      for (const { columns, rows } of batches) {
        const place = columns.indexOf(column);
        if (place >= 0) collectCells(rows, place, typed, cells);
      }
      if (cells.length === 0) continue;
      typed.reader.learn?.(cells.map(({ text }) => text.trim()));
      unread.push([typed, cells]);
    }
    // Only now may a value be refused, after which the chunk comes again in halves that hold less evidence.
    for (const [typed, cells] of unread) readCells(cells, typed);
  }

  #isClean(columns: readonly Column[], rows: readonly unknown[][]): boolean {
    return columns.every((column, place) => {
      const reader = this.#columns.get(column)?.reader;
      return !reader || rows.every((row) => textToRead(row[place], reader) === undefined);
    });
  }
}

/** Undefined for a clean value. */
function textToRead(value: unknown, reader: TextReader): string | undefined {
  if (typeof value === 'string') return value === '' || reader.clean.test(value) ? undefined : value;
  return value === null || value === undefined ? undefined : reader.spell?.(value);
}

function collectCells(rows: readonly unknown[][], place: number, { reader, known }: TypedColumn, cells: Cell[]): void {
  for (const row of rows) {
    const text = textToRead(row[place], reader);
    if (text === undefined) continue;
    const value = known.get(text);
    if (value === undefined) cells.push({ row, place, text });
    else row[place] = value;
  }
}

function readCells(cells: readonly Cell[], { reader, known }: TypedColumn): void {
  if (reader.isVerbatim) {
    for (const { text } of cells) reader.read(text);
    return;
  }
  if (known.size > maxKnown) known.clear();
  for (const { row, place, text } of cells) {
    const trimmed = text.trim();
    const value = trimmed === '' ? null : reader.read(trimmed);
    row[place] = value;
    // A slice would keep alive the whole block of the file that it was cut from.
    if (known.size <= maxKnown) known.set(ownCopy(text), value && ownCopy(value));
  }
}

function ownCopy(text: string): string {
  return ` ${text}`.slice(1);
}

function readerOf(column: Column, table: Table, formats: ReadingOptions, findings: Findings): TextReader | undefined {
  const { type, isArray } = column;
  if (dateTypes.includes(type) || dateRangeTypes.includes(type)) {
    const dates = new DateReader(column, formats.dateFormat, findings, table.dateStyle);
    return isArray || dateRangeTypes.includes(type) ? new DateListReader(column, dates) : dates;
  }
  if (type === 'bytea') return new BytesReader(column, findings);
  if (isArray) return undefined;
  if (type === 'bool') return booleanReader;
  if (type === 'interval') return intervalReader(column);
  if (type === 'money') return new MoneyReader(column, formats.decimalSeparator, findings);
  if (integerTypes.includes(type))
    return new IntegerReader(column, formats.decimalSeparator, findings, formats.createTable);
  if (!decimalTypes.includes(type)) return undefined;
  const neighbours = table.columns.filter((other) => decimalTypes.includes(other.type));
  return new DecimalReader(column, formats.decimalSeparator, findings, neighbours);
}

/** Postgres takes a comma for a space, so it would read `1,5 hours` as a day and five hours. */
function intervalReader(column: Column): TextReader {
  return {
    clean: /^[^,\s][^,]*$/,
    read(text) {
      if (!/\d,\d/.test(text)) return text;
      const problem = 'has a comma in a number, which an interval cannot. Convert it in a processor.';
      throw new RefusedValueError('BAD_VALUE', column, text, problem);
    },
  };
}
