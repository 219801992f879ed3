import { codeOf, type Db, fatal, type TypedProperties } from '../../../artifacts/index.js';
import type { Table } from '../describe-table.js';
import { columnList } from '../names.js';
import type { TypedText } from '../values/typed-text.js';
import type { BatchOutcome, BatchWriter } from './batch-writer.js';
import { type Conflict, warnOfMissingKeys } from './conflict.js';
import { CopyEncoder } from './copy-encoder.js';
import { CopyFirst } from './copy-first.js';
import type { DroppedRows, RowCounts } from './dropped-rows.js';
import type { Findings } from './findings.js';
import { Inserter } from './inserter.js';
import type { Batch } from './row-mapper.js';

const noUniqueIndex = '42P10';
/** Up to this many rows, a round trip saved is worth more than the server's starting while the rest are encoded. */
export const fewRows = 100;

export interface AppenderParts {
  readonly db: Db;
  readonly table: Table;
  readonly conflict: Conflict;
  readonly findings: Findings;
  readonly typedText: TypedText;
  readonly dropped: DroppedRows;
  readonly property: TypedProperties;
  /** Whether nothing needs the answer to a COPY before the commit. */
  readonly mayCopyWithCommit: boolean;
}

/** Adds rows to a table, by COPY where it can. */
export class Appender implements BatchWriter {
  readonly #encoder = new CopyEncoder();
  readonly #inserter: Inserter;
  readonly #copyFirst: CopyFirst;

  constructor(private readonly parts: AppenderParts) {
    this.#inserter = new Inserter(parts.db, parts.table, parts.conflict, parts.findings);
    this.#copyFirst = new CopyFirst(parts.db, parts.table, parts.conflict);
  }

  async write(batch: Batch, chunk: readonly Batch[]): Promise<BatchOutcome> {
    const { table, conflict, dropped } = this.parts;
    const byCopy = conflict.action === 'fail' && table.takesCopy;
    const { added } = await dropped.watch(() => (byCopy ? this.#copy(batch, chunk) : this.#insert(batch, chunk)));
    return { added, leftOut: [] };
  }

  async #copy(batch: Batch, chunk: readonly Batch[]): Promise<RowCounts> {
    const { db, table, typedText, mayCopyWithCommit } = this.parts;
    const expected = batch.rows.length;
    const sql = `copy ${table.name} (${columnList(batch.columns)}) from stdin`;
    const data = this.#encoder.encode(batch.columns, typedText.groupsOf(batch, chunk));
    // A COPY that travels with the commit gives no count, so only a table that cannot drop a row gets one.
    const mayDrop = table.interceptsRows || table.isForeign;
    const withCommit = mayCopyWithCommit && !mayDrop && chunk.length === 1 && expected <= fewRows;
    const count = await db.copyFrom(sql, data, { withCommit });
    const written = withCommit ? expected : count;
    return { expected, written, added: written };
  }

  async #insert(batch: Batch, chunk: readonly Batch[]): Promise<RowCounts> {
    const { table, conflict, typedText, findings, property } = this.parts;
    typedText.read(chunk);
    try {
      const isLarge = batch.rows.length > fewRows;
      const copied = isLarge ? await this.#copyFirst.attempt(batch, () => this.#copy(batch, chunk)) : undefined;
      const counts = copied ?? (await this.#inserter.write(batch));
      if (conflict.action !== 'fail' && !conflict.countsAdded) warnOfMissingKeys(table, conflict, batch, findings);
      return counts;
    } catch (error) {
      if (codeOf(error) !== noUniqueIndex || conflict.key.length === 0) throw error;
      throw keyWithoutIndex(table, property);
    }
  }
}

export function keyWithoutIndex(table: Table, property: TypedProperties): Error {
  const indexes = table.uniqueIndexes.map(({ definition }) => definition).join('; ');
  const known = indexes === '' ? '' : ` Its unique indexes are on ${indexes}.`;
  return fatal(
    property.invalid('key', `must name the columns of a unique index or constraint of ${table.name}.${known}`),
  );
}
