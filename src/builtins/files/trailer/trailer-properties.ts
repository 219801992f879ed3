import type { TypedProperties } from '../../../artifacts/typed-properties.js';
import { listProperty } from '../column-names.js';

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

/** The `trailer…` properties. Undefined for a file with no trailer. */
export function trailerProperties(property: TypedProperties, format: 'csv' | 'fixed width'): TrailerRules | undefined {
  const count = property.optional('trailerCount');
  const sums = listProperty(property, 'trailerSum') ?? [];
  const hasFigures = count !== undefined || sums.length > 0;
  const lines = property.integer('trailerLines', hasFigures ? 1 : 0);
  if (lines < 0 || lines > 1000) throw property.invalid('trailerLines', 'must be from 0 to 1000.');
  if (lines === 0 && hasFigures) throw property.invalid('trailerLines', 'must be at least 1 for a count or a sum.');
  if (lines === 0) return undefined;

  const fieldOf = (name: string, written: string): TrailerField => {
    const [, first, last, line] = (fieldSyntax.exec(written.trim()) ?? []).map((part) => Number(part) || undefined);
    if (first === undefined || (last !== undefined && (format === 'csv' || last < first))) {
      const forms = format === 'csv' ? "a field's number, such as 2" : 'a range of characters, such as 2-9';
      throw property.invalid(name, `has "${written}", but a place in the trailer is ${forms}.`);
    }
    if (line !== undefined && line > lines) {
      throw property.invalid(name, `has "${written}", but "trailerLines" is ${lines}.`);
    }
    return { written: written.trim(), first, last, line };
  };
  return {
    lines,
    count: count === undefined ? undefined : fieldOf('trailerCount', count),
    countOf: countOfProperty(property),
    sums: sums.map((entry) => {
      const colon = entry.lastIndexOf(':');
      if (colon < 1) throw property.invalid('trailerSum', `has "${entry}", but each entry must be column:field.`);
      return { column: entry.slice(0, colon).trim(), field: fieldOf('trailerSum', entry.slice(colon + 1)) };
    }),
  };
}

function countOfProperty(property: TypedProperties): TrailerRules['countOf'] {
  const entries = listProperty(property, 'trailerCountOf') ?? ['records'];
  const [first] = entries;
  return entries.length === 1 && (first === 'records' || first === 'lines') ? first : entries;
}
