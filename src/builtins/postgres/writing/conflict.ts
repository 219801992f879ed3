import type { Column, Table } from '../describe-table.js';
import type { Findings } from './findings.js';
import type { Batch } from './row-mapper.js';

/** What to do with a row whose key exists. With `ignore` and no key, every unique constraint counts. */
export interface Conflict {
  readonly action: 'fail' | 'ignore' | 'update';
  readonly key: readonly Column[];
  /** The WHERE clauses of the key's indexes, when all of them are partial. */
  readonly predicates: readonly string[];
  readonly nullsAreEqual: boolean;
}

export function conflictOn(table: Table, action: Conflict['action'], key: readonly Column[]): Conflict {
  const indexes = table.uniqueIndexes.filter(
    ({ columns }) => columns.length === key.length && key.every(({ name }) => columns.includes(name)),
  );
  const predicates = indexes.flatMap(({ predicate }) => predicate ?? []);
  return {
    action,
    key,
    predicates: predicates.length === indexes.length ? predicates : [],
    nullsAreEqual: indexes.some((index) => index.nullsAreEqual),
  };
}

/** A row without its key conflicts with none, so each run of the job adds it again. */
export function warnOfMissingKeys(
  { key, nullsAreEqual }: Conflict,
  { columns, rows }: Batch,
  findings: Findings,
): void {
  for (const column of key) {
    const place = columns.indexOf(column);
    const isNull = (row: unknown[]): boolean =>
      (row[place] ?? null) === null || (row[place] === '' && !column.takesEmpty);
    const isMissing =
      place < 0
        ? !column.generated && !column.hasConstantDefault && (column.hasDefault || !nullsAreEqual)
        : !nullsAreEqual && rows.some(isNull);
    if (!isMissing) continue;
    const problem =
      'belongs to the key of "onConflict", but items have no value for it. They were added as new rows, and will be ' +
      `again on every run. Give them a value, or set postgresWriter's "key" to unique columns that they have.`;
    findings.warn('MISSING_KEY', column, problem);
  }
}
