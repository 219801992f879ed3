import { BatchRuntimeError, fatal } from '../../artifacts/index.js';
import type { TextRow } from './exact-text-query.js';
import type { Key, KeyedQuery, KeyRange } from './keyed-query.js';
import { quoteName } from './names.js';

/** Types whose equal values have equal text: integers, text, dates, times and uuid. Not so 1.0 and 1.00, or citext. */
const spelledOneWay = new Set([16, 17, 20, 21, 23, 25, 1043, 1082, 1083, 1114, 1184, 2950]);
/** In the planner's units: about a scan of a few million rows. */
const cheapCost = 100_000;

/** Pages through a range of a query in key order. It refuses a key by which a page could pass over rows. */
export class KeyPager {
  constructor(
    readonly query: KeyedQuery,
    private readonly range: KeyRange,
    readonly pageSize: number,
  ) {}

  /** Finds the faults that no page would show. */
  async checkKey(): Promise<void> {
    const { keyFields, keySql } = this.query;
    // Null lies in no range, so every partition looks at the whole query.
    const anyNull = keyFields.map(({ name }) => `${quoteName(name)} is null`).join(' or ');
    const nulls = await this.query.select({}, (fromWhere) => `select true ${fromWhere} and (${anyNull}) limit 1`);
    if (nulls.length > 0) throw this.#nullKey();
    if (keyFields.every(({ dataTypeID }) => spelledOneWay.has(dataTypeID))) return;
    const [repeated] = await this.query.select(
      this.range,
      (fromWhere) => `select ${keySql} ${fromWhere} group by ${keySql} having count(*) > 1 limit 1`,
    );
    if (repeated) throw this.#repeatedKey(repeated);
  }

  /** The next rows. Fewer than `pageSize` are the last. */
  async pageAfter(after: Key | undefined): Promise<TextRow[]> {
    const { keyFields } = this.query;
    const rows = await this.query.page({ ...this.range, after }, this.pageSize);
    // A page is overfull exactly when the next would miss a row.
    if (rows.length > this.pageSize) throw this.#repeatedKey(rows.at(-1)!);
    let previous: TextRow | undefined;
    for (const row of rows) {
      let same = previous !== undefined;
      for (const { name } of keyFields) {
        if (row[name] === null) throw this.#nullKey();
        same &&= row[name] === previous![name];
      }
      if (same) throw this.#repeatedKey(row);
      previous = row;
    }
    return rows;
  }

  /** How many rows are left: counted where that is cheap, and otherwise the planner's estimate. */
  async rowsAfter(after: Key | undefined): Promise<number> {
    const range = { ...this.range, after };
    const [row] = await this.query.select(range, (fromWhere) => `explain (format json) select true ${fromWhere}`);
    const [{ Plan: plan }] = JSON.parse(row!['QUERY PLAN']!) as [{ Plan: Record<'Total Cost' | 'Plan Rows', number> }];
    return plan['Total Cost'] < cheapCost ? this.query.count(range) : plan['Plan Rows'];
  }

  #nullKey(): Error {
    const message =
      `postgresReader's key (${this.query.keySql}) is null in some rows, which paging would miss. ` +
      'Choose a key that is never null, or leave those rows out of the query.';
    return fatal(new BatchRuntimeError('NULL_KEY', message));
  }

  #repeatedKey(row: TextRow): Error {
    const message =
      `postgresReader's key (${this.query.keySql}) is not unique: several rows have (${this.query.keyOf(row).join(', ')}), ` +
      'so paging would miss some. Add a column that tells them apart to the "key" property, such as the primary key.';
    return fatal(new BatchRuntimeError('KEY_NOT_UNIQUE', message));
  }
}
