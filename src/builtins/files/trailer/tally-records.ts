import { FormatError, quoted } from '../file-errors.js';
import type { Framing } from '../input/framing.js';
import type { ParserInput, Place } from '../input/record-parser.js';
import { walkRecords } from '../input/walk-records.js';
import type { NumberText } from '../values/number-text.js';
import { DecimalSum } from './decimal-sum.js';
import type { TrailerField } from './trailer-properties.js';

/** What a reader tells of its format, so that its records can be held against a trailer. */
export interface TalliedFormat {
  readonly first: Place;
  readonly framing: Framing;
  readonly columns: readonly string[];
  readonly recordTypes: readonly string[];
  readonly nullValue: string | undefined;
  /** For the tally alone, so that what it learns from late records does not change how early ones are read. */
  readonly numbers: NumberText;
  isBlank(text: string): boolean;
  typeOf(text: string): string | undefined;
  /** The text of one of the `columns`, which is empty in a record that lacks it. It may throw a FormatError. */
  cellOf(text: string, column: number): string;
  /** The text at a place in a line of the trailer. It may throw a FormatError. */
  fieldOf(text: string, field: TrailerField): string | undefined;
}

/** The total of one column. */
export interface ColumnTotal {
  readonly column: number;
  readonly sum: DecimalSum;
  /** The first line whose cell is no number, and so is not in the sum. */
  unreadableLine?: number;
}

/** What the records of a file add up to. Bad records count too, since the sender counted them. */
export interface Tally {
  records: number;
  readonly byType: Map<string, number>;
  readonly totals: readonly ColumnTotal[];
}

/** Counts the records before the offset `end`, and sums some of their columns. */
export async function tallyRecords(
  { file, decoder, maxRecordBytes }: ParserInput<unknown>,
  format: TalliedFormat,
  end: number,
  columns: readonly number[],
): Promise<Tally> {
  const totals = columns.map((column): ColumnTotal => ({ column, sum: new DecimalSum() }));
  const tally: Tally = { records: 0, byType: new Map(), totals };
  const walk = { from: format.first, end, framing: format.framing, maxRecordBytes };
  await walkRecords(file, walk, (record, block) => {
    const text = decoder.decodeLeniently(block, record.start, record.end);
    if (format.isBlank(text)) return;
    tally.records++;
    const type = format.typeOf(text);
    if (type !== undefined) tally.byType.set(type, (tally.byType.get(type) ?? 0) + 1);
    for (const total of totals) {
      try {
        if (!addCell(total, text, format)) total.unreadableLine ??= record.line;
      } catch (fault) {
        if (!(fault instanceof FormatError)) throw fault;
        const problem = `column ${quoted(format.columns[total.column]!)}: ${fault.message}`;
        if (fault.scope === 'file') throw new FormatError(fault.code, problem, 'file').at(file.path, record.line, '');
        total.unreadableLine ??= record.line;
      }
    }
  });
  return tally;
}

/** False when the cell is no number. */
function addCell({ column, sum }: ColumnTotal, record: string, format: TalliedFormat): boolean {
  const cell = format.cellOf(record, column).trim();
  if (cell === '' || cell === format.nullValue) return true;
  const decimal = format.numbers.normalise(cell);
  if (decimal !== undefined) sum.add(decimal);
  return decimal !== undefined;
}
