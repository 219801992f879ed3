import type { TypedProperties } from '../../../artifacts/index.js';
import { FormatError, FileError, quoted } from '../file-errors.js';
import type { Warn } from '../input/record-parser.js';
import type { ColumnTotal, Tally } from './tally-records.js';
import type { TrailerField, TrailerRules } from './trailer-properties.js';

/** One line of a trailer. */
export interface TrailerLine {
  readonly text: string;
  readonly line: number;
}

/** What a pass over a file has found. */
export interface TrailerEvidence<Line extends TrailerLine> {
  readonly path: string;
  readonly lines: readonly Line[];
  /** The line above them, if there is one. */
  readonly above: Line | undefined;
  /** The lines of the whole file that are not blank. */
  readonly filledLines: number;
  readonly tally: Tally;
  readonly recordTypes: readonly string[];
  /** The number at a place in a line, if there is one. Both may throw a FormatError. */
  readonly countAt: (line: Line, field: TrailerField) => string | undefined;
  readonly amountAt: (line: Line, field: TrailerField, total: ColumnTotal) => string | undefined;
}

const remedy = 'The file is incomplete or was altered: fetch it again.';

/** Throws unless the trailer's count and sums are those of the records. */
export function compareWithTrailer<Line extends TrailerLine>(
  { count, countOf, sums }: TrailerRules,
  property: TypedProperties,
  evidence: TrailerEvidence<Line>,
): void {
  const { path, lines, tally, countAt, amountAt } = evidence;
  const mismatches = [
    count && compareCount(figuresAt(evidence, count, countAt), countOf, countFound(countOf, property, evidence), tally),
    ...sums.map(({ column, field }, index) => {
      const total = tally.totals[index]!;
      const figures = figuresAt(evidence, field, (line) => amountAt(line, field, total));
      return compareSum(figures, column, total);
    }),
  ].filter((mismatch) => mismatch !== undefined);
  if (mismatches.length > 0) {
    throw new FileError('TRAILER_MISMATCH', `${path}:${lines[0]!.line}: ${mismatches.join(' Also, ')} ${remedy}`);
  }
  if (count && sums.length === 0) refuseNumberedRecord(evidence, count);
}

/** Where records have their own number in the place of the count, the last one of a cut file has the right count. */
function refuseNumberedRecord<Line extends TrailerLine>(
  { path, lines, above, countAt }: TrailerEvidence<Line>,
  count: TrailerField,
): void {
  const first = lines[0]!;
  if (!above || shapeOf(first.text) !== shapeOf(above.text)) return;
  try {
    if (Number(countAt(first, count)) !== Number(countAt(above, count)) + 1) return;
  } catch (fault) {
    if (fault instanceof FormatError) return;
    throw fault;
  }
  const problem = `${quoted(first.text)} should be the trailer, but looks like the record above it with the next number.`;
  const advice = 'The file may be cut short. If not, add the property "trailerSum", or set "trailerLines" alone.';
  throw new FileError('TRAILER_MISSING', `${path}:${first.line}: ${problem} ${advice}`);
}

/** The numbers at a place in the trailer: one for each of its lines that has a number there. */
function figuresAt<Line extends TrailerLine>(
  { path, lines: all }: TrailerEvidence<Line>,
  field: TrailerField,
  numberAt: (line: Line, field: TrailerField) => string | undefined,
): string[] {
  const lines = field.line === undefined ? all : [all[field.line - 1]!];
  const figures = lines.flatMap((one) => {
    try {
      return numberAt(one, field) ?? [];
    } catch (fault) {
      if (!(fault instanceof FormatError)) throw fault;
      if (fault.code === 'AMBIGUOUS_NUMBER') throw fault.at(path, one.line, one.text);
      return [];
    }
  });
  if (figures.length > 0) return figures;
  const { text, line } = lines.at(-1)!;
  const problem = `${quoted(text)} should be the trailer, but has no number at ${field.written}.`;
  const advice = 'The file may be cut short. If not, correct the property "trailerCount" or "trailerSum".';
  throw new FileError('TRAILER_MISSING', `${path}:${line}: ${problem} ${advice}`);
}

function compareCount(
  figures: readonly string[],
  countOf: TrailerRules['countOf'],
  found: number,
  tally: Tally,
): string | undefined {
  if (figures.includes(String(found))) return undefined;
  const unit = typeof countOf === 'string' ? countOf : `records of the type ${countOf.join(' or ')}`;
  const mismatch = `the trailer counts ${figures.join(' or ')} ${unit}, but the file has ${found}.`;
  if (countOf !== 'records') return mismatch;
  const [fitting] = [...tally.byType].find(([, count]) => figures.includes(String(count))) ?? [];
  if (fitting === undefined) return mismatch;
  return `${mismatch} (If the sender counts only the type ${fitting}, set the property "trailerCountOf" to ${fitting}.)`;
}

function countFound<Line extends TrailerLine>(
  countOf: TrailerRules['countOf'],
  property: TypedProperties,
  { tally, filledLines, recordTypes }: TrailerEvidence<Line>,
): number {
  if (countOf === 'records') return tally.records;
  if (countOf === 'lines') return filledLines;
  const unknown = countOf.find((type) => !recordTypes.includes(type));
  if (unknown === undefined) return countOf.reduce((count, type) => count + (tally.byType.get(type) ?? 0), 0);
  const problem = `has "${unknown}", but must be records, lines, or prefixes that "fields.PREFIX" names.`;
  throw property.invalid('trailerCountOf', problem);
}

/** With no figure to check, a file that has lost its trailer would lose records in its place. */
export function warnIfLikeRecord(first: TrailerLine, above: string | undefined, warn: Warn): void {
  if (above === undefined || shapeOf(first.text) !== shapeOf(above)) return;
  const finding = 'This line is passed over as the trailer, but looks like the record above it.';
  const advice = 'Check that the file is whole, or prove it with the property "trailerCount" or "trailerSum".';
  warn('TRAILER_IN_DOUBT', `${finding} ${advice}`, first.line);
}

/** The letters that start a line, since they may be its type, and then only where it has words, numbers and marks. */
function shapeOf(wholeLine: string): string {
  // Millions of letters in a row would overflow the stack of a Unicode pattern.
  const line = wholeLine.slice(0, 1_000_000);
  const type = /^"?\p{L}*/u.exec(line)![0];
  const rest = line.slice(type.length).replace(/[\s"]/g, '');
  return type + rest.replace(/\p{L}+/gu, 'a').replace(/-?\d[\d.]*/g, '9');
}

/** A count is whole, so any mark before three digits groups thousands. A spreadsheet may have added `.00`. */
export function countIn(text: string): string | undefined {
  const digits = /^\+?(\d+|\d{1,3}(?:[.,' ]\d{3})+)(?:[.,]00?)?$/.exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(digits.replace(/\D/g, '')).toString();
}

function compareSum(figures: readonly string[], column: string, total: ColumnTotal): string | undefined {
  if (figures.some((figure) => total.sum.equals(figure))) return undefined;
  const mismatch = `the trailer's sum of ${quoted(column)} is ${figures.join(' or ')}, but the records add up to ${total.sum.toString()}`;
  const { unreadableLine } = total;
  return unreadableLine === undefined ? `${mismatch}.` : `${mismatch}, and line ${unreadableLine} has no number there.`;
}
