import type { Column, Table, UniqueIndex } from '../describe-table.js';
import type { Findings } from './findings.js';
import type { Batch } from './row-mapper.js';

/** What to do with a row whose key exists. With `ignore` and no key, every unique constraint counts. */
export interface Conflict {
  readonly action: 'fail' | 'ignore' | 'update';
  readonly key: readonly Column[];
  /** What the key's index holds: columns as they are, and expressions in SQL that read the rest of the key. */
  readonly plainKey: readonly Column[];
  readonly expressions: readonly string[];
  /** The WHERE clauses of the key's indexes, when all of them are partial. */
  readonly predicates: readonly string[];
  readonly nullsAreEqual: boolean;
  /** For `mode="update"`, where no row is added. */
  readonly onlyUpdates?: boolean;
  /** For a staging table, whose new rows must be told from those that an upsert has changed. */
  readonly countsAdded?: boolean;
}

export function conflictOn(table: Table, action: Conflict['action'], key: readonly Column[]): Conflict {
  const indexes = indexesOn(table, key);
  const [{ columns, expressions } = { columns: key.map(({ name }) => name), expressions: [] }] = indexes;
  const predicates = indexes.flatMap(({ predicate }) => predicate ?? []);
  return {
    action,
    key,
    plainKey: key.filter(({ name }) => columns.includes(name)),
    expressions,
    predicates: predicates.length === indexes.length ? predicates : [],
    nullsAreEqual: indexes.some((index) => index.nullsAreEqual),
  };
}

/** Whether the key tells every row from the others by its plain values. */
export function isWholeKey(table: Table, { key }: Conflict): boolean {
  return table.uniqueIndexes.some(
    ({ columns, expressions, predicate }) =>
      predicate === null &&
      expressions.length === 0 &&
      columns.length === key.length &&
      key.every(({ name }) => columns.includes(name)),
  );
}

/** The indexes on just these columns, or else those on expressions of them, provided that they all have the same. */
function indexesOn(table: Table, key: readonly Column[]): UniqueIndex[] {
  const fitting = table.uniqueIndexes.filter(({ columns, expressionColumns }) => {
    const names = new Set([...columns, ...expressionColumns]);
    return key.length > 0 && names.size === key.length && key.every(({ name }) => names.has(name));
  });
  const plain = fitting.filter(({ expressions }) => expressions.length === 0);
  const shapes = new Set(fitting.map(({ columns, expressions }) => [...columns, ...expressions].sort().join()));
  return plain.length > 0 || shapes.size > 1 ? plain : fitting;
}

/** A row without its key conflicts with none, so each run of the job adds it again. */
export function warnOfMissingKeys(table: Table, conflict: Conflict, batch: Batch, findings: Findings): void {
  const lacking = conflict.key.length > 0 ? lackingColumns(conflict, batch) : lackingInEveryIndex(table, batch);
  for (const column of lacking) warnOfMissingKey(column, findings);
  const [column, other] = conflict.key;
  if (!column?.takesEmpty || other) return;
  const place = batch.columns.indexOf(column);
  if (!batch.rows.some((row) => row[place] === '')) return;
  const problem =
    'is the key of "onConflict", but items have empty text for it, so all of them count as one row. ' +
    'Give them a value, or filter them out.';
  findings.warn('EMPTY_KEY', column, problem);
}

export function warnOfMissingKey(column: Column, findings: Findings): void {
  const problem =
    'belongs to the key of "onConflict", but items have no value for it. They were added as new rows, and will be ' +
    `again on every run. Give them a value, or set postgresWriter's "key" to unique columns that they have.`;
  findings.warn('MISSING_KEY', column, problem);
}

/** The columns of a key for which some row has no value that could meet a stored one. */
function lackingColumns(
  { plainKey, nullsAreEqual }: Pick<Conflict, 'plainKey' | 'nullsAreEqual'>,
  batch: Batch,
): Column[] {
  return plainKey.filter((column) => {
    const place = batch.columns.indexOf(column);
    if (place < 0) return !column.generated && !column.hasConstantDefault && (column.hasDefault || !nullsAreEqual);
    const isNull = (row: unknown[]): boolean =>
      (row[place] ?? null) === null || (row[place] === '' && !column.takesEmpty);
    return !nullsAreEqual && batch.rows.some(isNull);
  });
}

/** Without a key, any one index can stop a row from being added again. */
function lackingInEveryIndex(table: Table, batch: Batch): Column[] {
  const lacking = table.uniqueIndexes.map(({ columns, nullsAreEqual }) => {
    const plainKey = table.columns.filter(({ name }) => columns.includes(name));
    return (rows: Batch['rows']) => lackingColumns({ plainKey, nullsAreEqual }, { columns: batch.columns, rows });
  });
  const lacksAll = (rows: Batch['rows']): boolean => lacking.every((columnsIn) => columnsIn(rows).length > 0);
  const row = lacksAll(batch.rows) && batch.rows.find((each) => lacksAll([each]));
  return row ? lacking.flatMap((columnsIn) => columnsIn([row])) : [];
}
