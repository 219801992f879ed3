import { looseName } from '../column-names.js';
import type { SampleRow } from './csv-layout.js';

const maxTitleRows = 20;

/** What the first rows of a file say about a title above its table. */
export interface TitleFinding {
  /** How many rows to pass over. */
  readonly rows: number;
  /**
   * `likely`: the evidence shows a title. `unclear`: the first row is as likely the header, so the user must say.
   * `unlikely`: the first row is a header with many blank names. `none`: nothing suggests a title.
   */
  readonly verdict: 'likely' | 'unclear' | 'unlikely' | 'none';
}

const noTitle: TitleFinding = { rows: 0, verdict: 'none' };

/**
 * A title is some rows that are clearly narrower than the table, above a row that reads like a header. A header with
 * blank names above a record of text looks the same, so the shape alone is not enough to drop a line.
 */
export function findTitle(rows: readonly SampleRow[], names: readonly string[]): TitleFinding {
  const width = usualWidth(rows);
  const top = rows.slice(0, maxTitleRows + 1);
  const named = top.findIndex(({ fields }) => {
    const present = fields.map(looseName);
    return names.length > 0 && fields.length >= width && names.every((name) => present.includes(looseName(name)));
  });
  if (named >= 0) return named === 0 ? noTitle : { rows: named, verdict: 'likely' };
  const wide = top.findIndex((row, index) => {
    const setApart = hasGapAfter(rows, index) || isComment(row);
    return filled(row) >= width || (filled(row) > width / 2 && !(setApart && row.fields.length < width));
  });
  if (wide <= 0 || !top[wide]!.fields.every(readsLikeName)) return noTitle;
  const verdict = weigh(rows, wide, width);
  return { rows: verdict === 'unlikely' ? 0 : wide, verdict };
}

/** Whether a cell is a number, a date or an email address, with or without a currency. */
export function readsLikeValue(field: string): boolean {
  return (/\d/.test(field) && !/[^\d\s.,:/+()%'\p{Sc}TZ-]/u.test(field)) || /\w@\w/.test(field);
}

/** Whether the rows above the one at `index` are a title, with that one as the header. */
function weigh(rows: readonly SampleRow[], index: number, width: number): TitleFinding['verdict'] {
  const above = rows.slice(0, index);
  const header = rows[index]!.fields;
  const records = rows.slice(index + 1);
  const columns = header.map((_, at) => cellsOf(records, at));
  const isUnlikeRecords = header.some((name, at) => isNameOverValues(name, columns[at]!));
  const isLikeRecords = header.some((name, at) => columns[at]!.includes(name.trim()));
  const isSetApart = hasGapAfter(rows, index - 1) && !hasGapAfter(rows, index);
  const isProse = above.every((row) => isComment(row) || (filled(row) === 1 && row.fields[0]!.trim() !== ''));
  const isPadded = above[0]!.fields.length >= width;

  if (isUnlikeRecords && !isLikeRecords) return 'likely';
  if (isPadded && !isProse) return isSetApart ? 'unclear' : 'unlikely';
  if (isLikeRecords) return 'unclear';
  if (isSetApart && (isProse || !isPadded)) return 'likely';
  return isProse && (!isPadded || above.length > 1 || isComment(above[0]!)) ? 'likely' : 'unclear';
}

/** The cells of a column that are not blank. */
export function cellsOf(rows: readonly SampleRow[], column: number): string[] {
  return rows.map(({ fields }) => fields[column]?.trim() ?? '').filter(Boolean);
}

/** A word above a column that is mostly numbers or dates. */
export function isNameOverValues(name: string, cells: readonly string[]): boolean {
  const isPlaceholder = /^(?:|-+|\?|n\/?a|null|none|unknown)$/i.test(name.trim());
  return !isPlaceholder && !readsLikeValue(name) && cells.filter(readsLikeValue).length > cells.length * 0.8;
}

function hasGapAfter(rows: readonly SampleRow[], index: number): boolean {
  return (rows[index + 1]?.start.line ?? 0) > rows[index]!.next.line;
}

function isComment({ fields }: SampleRow): boolean {
  return /^#(?!\s*$)/.test(fields[0] ?? '');
}

function filled({ fields }: SampleRow): number {
  return fields.filter((field) => field.trim() !== '').length;
}

function usualWidth(rows: readonly SampleRow[]): number {
  const counts = new Map<number, number>();
  for (const { fields } of rows) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  const ranked = [...counts].sort(([widthA, a], [widthB, b]) => b - a || (a > 1 ? widthB - widthA : 0));
  return ranked[0]?.[0] ?? 0;
}

function readsLikeName(field: string): boolean {
  return /^\s*(?:(?:19|20)\d\d\s*)?$/.test(field.slice(0, 100)) || !/^[\d\s.,:/+-]+$|\w@\w/.test(field);
}
