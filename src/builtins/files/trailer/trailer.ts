import { crc32 } from 'node:zlib';
import type { TypedProperties } from '../../../artifacts/index.js';
import { columnNamed } from '../column-names.js';
import { FormatError, FileError, quoted } from '../file-errors.js';
import type { Framing } from '../input/framing.js';
import type { ParserInput, Warn } from '../input/record-parser.js';
import { findTrailer, trailerMissing, type FoundTrailer } from './find-trailer.js';
import { tallyRecords, type ColumnTotal, type TalliedFormat, type Tally } from './tally-records.js';
import { trailerRulesOf, type TrailerField, type TrailerRules, type TrailerSettings } from './trailer-properties.js';

const remedy = 'The file is incomplete or was altered: fetch it again.';

/**
 * Proves a file whole before its first record is read, so that nothing is loaded from one that is not. The proof is a
 * pass of its own over the whole file: it needs no running totals in a checkpoint, and no word between partitions.
 * Each partition pays for it.
 */
export class Trailer {
  readonly #rules: TrailerRules;
  readonly #property: TypedProperties;
  /** Under this name a file's `checked` has the offset of a trailer that has been proven by these rules. */
  readonly #check: string;
  /** Kept for as long as the file is the same, since a reader is opened again after each rollback. */
  #known: { stamp: number; found: FoundTrailer; proven: boolean } | undefined;

  private constructor(rules: TrailerRules, property: TypedProperties) {
    this.#rules = rules;
    this.#property = property;
    this.#check = `trailer ${crc32(JSON.stringify(rules))}`;
  }

  /** Undefined when the properties say of no trailer. */
  static from(settings: TrailerSettings, property: TypedProperties): Trailer | undefined {
    const rules = trailerRulesOf(settings, property);
    return rules && new Trailer(rules, property);
  }

  get lines(): number {
    return this.#rules.lines;
  }

  /** The columns that are summed, as the property writes them. */
  get summedColumns(): string[] {
    return this.#rules.sums.map(({ column }) => column);
  }

  /** Finds the trailer, and makes the file's records end before it. */
  async setApart(input: ParserInput<unknown>, framing: Framing): Promise<void> {
    const provenAt = input.file.checked[this.#check];
    if (provenAt !== undefined) return input.file.endRecordsAt(provenAt);
    const { stamp } = input.file.version;
    if (this.#known?.stamp !== stamp) {
      this.#known = { stamp, found: await findTrailer(input, this.#rules.lines, framing), proven: false };
    }
    if (this.#known.found.whole) input.watch.pin(this.#known.found.whole);
    input.file.endRecordsAt(this.#known.found.start.offset);
  }

  /** Holds the records against the trailer that `setApart` found. */
  async prove(input: ParserInput<unknown>, format: TalliedFormat): Promise<void> {
    if (input.file.checked[this.#check] !== undefined) return;
    await this.#compare(input, format);
    input.file.checked[this.#check] = this.#known!.found.start.offset;
  }

  async #compare(input: ParserInput<unknown>, format: TalliedFormat): Promise<void> {
    const known = this.#known!;
    const { count, sums } = this.#rules;
    if (known.proven) return;
    if (!count && sums.length === 0) return warnIfLikeRecord(known.found, input.warn);
    const { path } = input.file;
    const columns = sums.map(({ column }) =>
      format.columns.length === 0 ? -1 : columnNamed(this.#property, 'trailerSum', column, format.columns),
    );
    const tally = await tallyRecords(input, format, known.found.start.offset, columns);
    const mismatches = [
      count && this.#compareCount(this.#figures(path, count, format, countIn), tally, format),
      ...sums.map(({ column, field }, index) => {
        const figures = this.#figures(path, field, format, (text) => format.numbers.normalise(text));
        return compareSum(figures, column, tally.totals[index]!);
      }),
    ].filter((mismatch) => mismatch !== undefined);
    if (mismatches.length > 0) {
      const place = `${path}:${known.found.start.line}`;
      throw new FileError('TRAILER_MISMATCH', `${place}: ${mismatches.join(' Also, ')} ${remedy}`);
    }
    known.proven = true;
  }

  /** The error for a file in which the trailer would be the header. */
  missing(path: string): FileError {
    return trailerMissing(path, this.#rules.lines);
  }

  /** The numbers at a place in the trailer: one for each of its lines that has a number there. */
  #figures(
    path: string,
    field: TrailerField,
    format: TalliedFormat,
    numberIn: (text: string) => string | undefined,
  ): string[] {
    const all = this.#known!.found.lines;
    const lines = field.line === undefined ? all : [all[field.line - 1]!];
    const figures = lines.flatMap(({ text, line }) => {
      try {
        const value = numberIn(format.fieldOf(text, field)?.trim() ?? '');
        return value === undefined ? [] : [value];
      } catch (fault) {
        if (!(fault instanceof FormatError)) throw fault;
        if (fault.code === 'AMBIGUOUS_NUMBER') throw fault.at(path, line, text);
        return [];
      }
    });
    if (figures.length > 0) return figures;
    const { text, line } = lines.at(-1)!;
    const problem = `${quoted(text)} should be the trailer, but has no number at ${field.written}.`;
    const advice = 'The file may be cut short. If not, correct the property "trailerCount" or "trailerSum".';
    throw new FileError('TRAILER_MISSING', `${path}:${line}: ${problem} ${advice}`);
  }

  #compareCount(figures: readonly string[], tally: Tally, { recordTypes }: TalliedFormat): string | undefined {
    const { countOf } = this.#rules;
    const found = this.#countOf(tally, recordTypes);
    if (figures.includes(String(found))) return undefined;
    const unit = typeof countOf === 'string' ? countOf : `records of the type ${countOf.join(' or ')}`;
    const mismatch = `the trailer counts ${figures.join(' or ')} ${unit}, but the file has ${found}.`;
    if (countOf !== 'records') return mismatch;
    const [fitting] = [...tally.byType].find(([, count]) => figures.includes(String(count))) ?? [];
    if (fitting === undefined) return mismatch;
    return `${mismatch} (If the sender counts only the type ${fitting}, set the property "trailerCountOf" to ${fitting}.)`;
  }

  #countOf({ records, byType }: Tally, recordTypes: readonly string[]): number {
    const { countOf } = this.#rules;
    if (countOf === 'records') return records;
    if (countOf === 'lines') return this.#known!.found.filledLines;
    const unknown = countOf.find((type) => !recordTypes.includes(type));
    if (unknown === undefined) return countOf.reduce((count, type) => count + (byType.get(type) ?? 0), 0);
    const problem = `has "${unknown}", but must be records, lines, or prefixes that "fields.PREFIX" names.`;
    throw this.#property.invalid('trailerCountOf', problem);
  }
}

/** With no figure to check, a file that has lost its trailer would lose records in its place. */
function warnIfLikeRecord({ lines: [first], above }: FoundTrailer, warn: Warn): void {
  if (above === undefined || shapeOf(first!.text) !== shapeOf(above)) return;
  const finding = 'This line is passed over as the trailer, but looks like the record above it.';
  const advice = 'Check that the file is whole, or prove it with the property "trailerCount" or "trailerSum".';
  warn('TRAILER_IN_DOUBT', `${finding} ${advice}`, first!.line);
}

/** The letters that start a line, since they may be its type, and then only where it has words, numbers and marks. */
function shapeOf(line: string): string {
  const type = /^"?\p{L}*/u.exec(line)![0];
  const rest = line.slice(type.length).replace(/[\s"]/g, '');
  return type + rest.replace(/\p{L}+/gu, 'a').replace(/-?\d[\d.]*/g, '9');
}

/** A count is whole, so any mark before three digits groups thousands. A spreadsheet may have added `.00`. */
function countIn(text: string): string | undefined {
  const digits = /^\+?(\d+|\d{1,3}(?:[.,' ]\d{3})+)(?:[.,]00?)?$/.exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(digits.replace(/\D/g, '')).toString();
}

function compareSum(figures: readonly string[], column: string, total: ColumnTotal): string | undefined {
  if (figures.some((figure) => total.sum.equals(figure))) return undefined;
  const mismatch = `the trailer's sum of ${quoted(column)} is ${figures.join(' or ')}, but the records add up to ${total.sum.toString()}`;
  const { unreadableLine } = total;
  return unreadableLine === undefined ? `${mismatch}.` : `${mismatch}, and line ${unreadableLine} has no number there.`;
}
