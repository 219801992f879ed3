import type { Column, Table } from '../describe-table.js';
import { quoteName } from '../names.js';
import { operatorIn } from '../operators.js';
import type { Conflict } from './conflict.js';

/**
 * The statements that write some columns. Each column travels as one array, which takes a single round trip and,
 * unlike a staging table, needs no privilege and leaves nothing in the session.
 */
export class InsertSql {
  constructor(
    private readonly table: Table,
    private readonly conflict: Conflict,
    private readonly columns: readonly Column[],
  ) {}

  /** With partial indexes, it gives for each row that it wrote whether that lies `outside` all of them. */
  get insert(): string {
    const { predicates } = this.conflict;
    return `insert into ${this.table.name} (${this.columns.map(({ name }) => quoteName(name)).join(', ')})
      overriding system value
      select ${this.columns.map((column) => this.#value(column)).join(', ')} from ${this.#items}
      ${this.#onConflict}
      ${predicates.length > 0 ? `returning (${predicates.join(' or ')}) is not true as outside` : ''}`;
  }

  /** Gives for each item, in order, whether its row is `stored` already, and whether its key is `repeated`. */
  get find(): string {
    const { key, nullsAreEqual } = this.conflict;
    const values = key.map((column) => this.#value(column)).join(', ');
    return `select exists (select from ${this.table.name} as stored where ${this.#match}) as stored,
        count(*) over (partition by ${values}) > 1 and (${nullsAreEqual} or row(${values}) is not null) as repeated
      from ${this.#items} order by item."#"`;
  }

  /** Undefined when there is nothing to set. */
  get update(): string | undefined {
    const assignments = this.#assignments((column) => this.#value(column));
    if (assignments === '') return undefined;
    return `update ${this.table.name} as stored set ${assignments} from ${this.#items} where ${this.#match}`;
  }

  /** Its columns have names that no predicate is likely to mean. */
  get #items(): string {
    const arrays = this.columns.map((_, index) => `$${index + 1}::text[]`);
    const names = this.columns.map((_, index) => `"#${index + 1}"`);
    return `unnest(${arrays.join(', ')}) with ordinality as item (${names.join(', ')}, "#")`;
  }

  #value(column: Column): string {
    return `item."#${this.columns.indexOf(column) + 1}"::${column.castType}`;
  }

  get #onConflict(): string {
    const { action, key, predicates } = this.conflict;
    // A foreign table has no index to conflict on.
    if (action === 'fail' || (this.table.isForeign && key.length > 0)) return '';
    const target = key.length > 0 ? `(${key.map(({ name }) => quoteName(name)).join(', ')})` : '';
    // Each index whose predicate follows from this one takes part.
    const where = predicates.length > 0 ? `where ${predicates.join(' and ')}` : '';
    const assignments = this.#assignments(({ name }) => `excluded.${quoteName(name)}`);
    return `on conflict ${target} ${where} do ${assignments === '' ? 'nothing' : `update set ${assignments}`}`;
  }

  #assignments(valueOf: (column: Column) => string): string {
    const { action, key } = this.conflict;
    return this.columns
      .filter((column) => action === 'update' && !key.includes(column) && !column.alwaysIdentity)
      .map((column) => `${quoteName(column.name)} = ${valueOf(column)}`)
      .join(', ');
  }

  /** Whether the row `stored` is the one that `item` conflicts with. */
  get #match(): string {
    const { key, predicates, nullsAreEqual } = this.conflict;
    const conditions = key.map((column) => {
      const stored = `stored.${quoteName(column.name)}`;
      const equal = `${stored} ${operatorIn(column.operatorSchema, '=')} ${this.#value(column)}`;
      return nullsAreEqual ? `(${equal} or ${stored} is null and ${this.#value(column)} is null)` : equal;
    });
    // A partial index must hold the row both as it is and with the item's values, which hide its own in the subquery.
    const proposed = this.columns.map((column) => `${this.#value(column)} as ${quoteName(column.name)}`).join(', ');
    const indexed = predicates.map(
      (predicate) => `(${predicate}) and exists (select from (select ${proposed}) as proposed where ${predicate})`,
    );
    return [...conditions, ...(indexed.length > 0 ? [`(${indexed.join(' or ')})`] : [])].join(' and ');
  }
}
