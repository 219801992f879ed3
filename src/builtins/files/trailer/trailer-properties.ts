import {
  declareProperties,
  type PropertyParser,
  type PropertyValues,
  type TypedProperties,
} from '../../../artifacts/index.js';
import { parseList } from '../column-names.js';

/** Where a figure is in a trailer: the field `first`, or the characters from `first` to `last`. All count from 1. */
export interface TrailerField {
  readonly written: string;
  readonly first: number;
  readonly last: number | undefined;
  /** Which of the trailer's lines. Undefined for any. */
  readonly line: number | undefined;
}

/** What a file's trailer is said to hold. */
export interface TrailerRules {
  readonly lines: number;
  readonly count: TrailerField | undefined;
  /** What the count is of: the records, all the lines that are not blank, or the records of some types. */
  readonly countOf: 'records' | 'lines' | readonly string[];
  readonly sums: readonly { readonly column: string; readonly field: TrailerField }[];
}

const fieldSyntax = /^([1-9]\d{0,5})(?:\s*-\s*([1-9]\d{0,5}))?(?:\s*@\s*([1-9]\d{0,3}))?$/;

function fieldParser(takesRanges: boolean): PropertyParser<TrailerField> {
  return (text, invalid) => {
    const written = text.trim();
    const [, first, last, line] = (fieldSyntax.exec(written) ?? []).map((part) => Number(part) || undefined);
    if (first !== undefined && (last === undefined || (takesRanges && last >= first)))
      return { written, first, last, line };
    const form = takesRanges ? 'a range of characters, such as 2-9' : "a field's number, such as 2";
    throw invalid(`has "${written}", but a place in the trailer is ${form}.`);
  };
}

function sumsParser(parseField: PropertyParser<TrailerField>): PropertyParser<TrailerRules['sums']> {
  return (text, invalid) =>
    (parseList(text, invalid) ?? []).map((entry) => {
      const colon = entry.lastIndexOf(':');
      if (colon < 1) throw invalid(`has "${entry}", but each entry must be column:field.`);
      return { column: entry.slice(0, colon).trim(), field: parseField(entry.slice(colon + 1), invalid) };
    });
}

const parseCountOf: PropertyParser<TrailerRules['countOf']> = (text, invalid) => {
  const written = text.trim();
  return written === 'records' || written === 'lines' ? written : (parseList(text, invalid) ?? 'records');
};

/** The `trailer…` properties, as fixed width has them. */
export const trailerProperties = declareProperties({
  trailerLines: {
    type: 'integer',
    min: 0,
    max: 1000,
    whenAbsent: '`1` with a count or a sum',
    meaning: 'How many lines the trailer has, without blank ones at the end.',
  },
  trailerCount: {
    type: fieldParser(true),
    meaning: 'The field with the count: its number from 1, or `FIRST-LAST` in fixed width.',
  },
  trailerCountOf: {
    type: parseCountOf,
    default: 'records',
    meaning: 'What is counted: `records`, `lines`, or a list of fixed-width record types.',
  },
  trailerSum: {
    type: sumsParser(fieldParser(true)),
    meaning: 'A list of `column:field`. The field must hold the exact sum of the column.',
  },
});

/** The same for CSV, which has neither ranges of characters nor record types. */
export const csvTrailerProperties = declareProperties({
  ...trailerProperties,
  trailerCount: { ...trailerProperties.trailerCount, type: fieldParser(false) },
  trailerCountOf: { ...trailerProperties.trailerCountOf, type: ['records', 'lines'] },
  trailerSum: { ...trailerProperties.trailerSum, type: sumsParser(fieldParser(false)) },
});

/** The values of those properties. */
export type TrailerSettings = PropertyValues<typeof trailerProperties>;

/** Undefined for a file with no trailer. */
export function trailerRulesOf(settings: TrailerSettings, property: TypedProperties): TrailerRules | undefined {
  const { trailerCount: count, trailerCountOf: countOf, trailerSum: sums = [] } = settings;
  const fields = [...(count ? [count] : []), ...sums.map(({ field }) => field)];
  const lines = settings.trailerLines ?? Math.min(fields.length, 1);
  const beyond = fields.find(({ line = 1 }) => line > lines);
  if (beyond) throw property.invalid('trailerLines', `is ${lines}, too few for a figure at ${beyond.written}.`);
  return lines === 0 ? undefined : { lines, count, countOf, sums };
}
