import type { Column, Table } from '../describe-table.js';
import { columnList, quoteName } from '../names.js';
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

  /** Gives for each row that it wrote whether that is `outside` every partial index, `keyless` by an expression, or `added`. */
  get insert(): string {
    const { predicates, expressions, nullsAreEqual, countsAdded } = this.conflict;
    const doubts = countsAdded ? ['xmax = 0 as added'] : [];
    if (predicates.length > 0) doubts.push(`(${predicates.join(' or ')}) is not true as outside`);
    if (expressions.length > 0 && !nullsAreEqual) doubts.push(`num_nulls(${expressions.join(', ')}) > 0 as keyless`);
    return `insert into ${this.table.name} (${columnList(this.columns)})
      overriding system value
      select ${this.columns.map((column) => this.#value(column)).join(', ')} from ${this.#itemStream}
      ${this.#onConflict}
      ${doubts.length > 0 ? `returning ${doubts.join(', ')}` : ''}`;
  }

  /** Gives for each item, in order, whether its row is `stored` already, and whether its key is `repeated`. */
  get find(): string {
    const { nullsAreEqual } = this.conflict;
    const values = this.#keyParts.map(({ proposed }) => proposed).join(', ');
    return `select exists (select from ${this.table.name} as stored where ${this.#match}) as stored,
        count(*) over (partition by ${values}) > 1 and (${nullsAreEqual} or row(${values}) is not null) as repeated
      from ${this.#items} order by item."#"`;
  }

  /** Gives for each item, in order, how many stored rows it `matches`, and the number of the `first` item with its key. */
  get locate(): string {
    // A join, since a subquery for each item would read the whole table each time if the key has no index.
    const found = `select item."#", count(*) from ${this.#items} join ${this.table.name} as stored on ${this.#match} group by 1`;
    return `select coalesce(found.count, 0) as matches,
        min(item."#") over (partition by ${this.#keyParts.map(({ proposed }) => proposed).join(', ')}) as first
      from ${this.#items} left join (${found}) as found using ("#") order by item."#"`;
  }

  /** Whether `insert` leaves out a row whose key exists. */
  get mayIgnoreRows(): boolean {
    return this.#onConflict.endsWith('do nothing');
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

  /** The same without their numbers. In a select list, the arrays are not first copied into a table each. */
  get #itemStream(): string {
    const values = this.columns.map((_, index) => `unnest($${index + 1}::text[]) as "#${index + 1}"`);
    return `(select ${values.join(', ')}) as item`;
  }

  #value(column: Column): string {
    const text = `item."#${this.columns.indexOf(column) + 1}"`;
    const { type, castType, declaredType } = column;
    if (type !== 'interval' || /^interval(\[\])?$/.test(declaredType)) return `${text}::${castType}`;
    // To COPY, 5 in an `interval minute` is five minutes. A cast would read five seconds, and cut them off.
    return `(select value from json_to_record(json_build_object('value', ${text})) as typed (value ${declaredType}))`;
  }

  /** A row with the item's values, which hide those of `stored` in a subquery. */
  get #proposed(): string {
    const values = this.columns.map((column) => `${this.#value(column)} as ${quoteName(column.name)}`);
    return `(select ${values.join(', ')}) as proposed`;
  }

  /** Each part of the key's index, for the row `stored` and for the item. */
  get #keyParts(): { stored: string; equals: string; proposed: string }[] {
    const { plainKey, expressions } = this.conflict;
    return [
      ...plainKey.map((column) => ({
        stored: `stored.${quoteName(column.name)}`,
        equals: operatorIn(column.operatorSchema, '='),
        proposed: this.#value(column),
      })),
      ...expressions.map((sql) => ({
        stored: `(${sql})`,
        equals: '=',
        proposed: `(select ${sql} from ${this.#proposed})`,
      })),
    ];
  }

  get #onConflict(): string {
    const { action, key, plainKey, expressions, predicates } = this.conflict;
    // A foreign table has no index to conflict on.
    if (action === 'fail' || (this.table.isForeign && key.length > 0)) return '';
    const parts = [...plainKey.map(({ name }) => quoteName(name)), ...expressions.map((sql) => `(${sql})`)];
    const target = parts.length > 0 ? `(${parts.join(', ')})` : '';
    // Each index whose predicate follows from this one takes part.
    const where = predicates.length > 0 ? `where ${predicates.join(' and ')}` : '';
    const assignments = this.#assignments(({ name }) => `excluded.${quoteName(name)}`);
    return `on conflict ${target} ${where} do ${assignments === '' ? 'nothing' : `update set ${assignments}`}`;
  }

  #assignments(valueOf: (column: Column) => string): string {
    const { action, plainKey } = this.conflict;
    return this.columns
      .filter((column) => action === 'update' && !plainKey.includes(column) && !column.alwaysIdentity)
      .map((column) => `${quoteName(column.name)} = ${valueOf(column)}`)
      .join(', ');
  }

  /** Whether the row `stored` is the one that `item` conflicts with. */
  get #match(): string {
    const { predicates, nullsAreEqual, onlyUpdates } = this.conflict;
    const conditions = this.#keyParts.map(({ stored, equals, proposed }) => {
      const equal = `${stored} ${equals} ${proposed}`;
      return nullsAreEqual ? `(${equal} or ${stored} is null and ${proposed} is null)` : equal;
    });
    // For a conflict, a partial index must hold the row both as it is and with the item's values.
    const indexed = predicates.map((sql) =>
      onlyUpdates ? `(${sql})` : `(${sql}) and exists (select from ${this.#proposed} where ${sql})`,
    );
    return [...conditions, ...(indexed.length > 0 ? [`(${indexed.join(' or ')})`] : [])].join(' and ');
  }
}
