import type { Column, Table } from '../describe-table.js';
import { quoteName } from '../names.js';
import { operatorIn } from '../operators.js';
import type { FinishedLoad } from './staged-load.js';
import type { ForeignKey, TableShape } from './table-shape.js';

/**
 * The SQL that gives a table the rows of its staging table. It deletes and inserts, since a reader with an older
 * snapshot would find a truncated or renamed table empty. Where foreign keys refer to the table, a row whose key stays
 * is updated instead, so that nothing cascades from it.
 */
export class SwapSql {
  /** The unique keys by which a staged row is known to stand for a stored one. */
  readonly #keys: (readonly string[])[];
  /** The columns in which the two must agree, because changing them would cascade or is not allowed. */
  readonly #matched: Column[];
  readonly #assigned: Column[];

  constructor(
    private readonly table: Table,
    private readonly shape: TableShape,
    private readonly staging: string,
    { given, key }: Pick<FinishedLoad, 'given' | 'key'>,
  ) {
    const isGiven = (name: string): boolean =>
      given.includes(name) || table.columns.some((column) => column.name === name && column.generated);
    const referenced = shape.incoming.map(({ parentColumns }) => parentColumns);
    const givenKeys = referenced.filter((columns) => columns.every(isGiven));
    this.#keys = givenKeys.length > 0 || referenced.length === 0 || key.length === 0 ? givenKeys : [key];
    const isFixed = ({ name, alwaysIdentity }: Column): boolean => alwaysIdentity || referenced.flat().includes(name);
    this.#matched = table.columns.filter(
      (column) => this.#keys.flat().includes(column.name) || (isFixed(column) && isGiven(column.name)),
    );
    // What an INSERT trigger fills in, an update must not clear.
    const isOwn = ({ name }: Column): boolean => !table.interceptsRows || isGiven(name);
    this.#assigned = table.columns.filter((column) => !column.generated && !isFixed(column) && isOwn(column));
  }

  /** Whether any stored row can stay. */
  get keepsRows(): boolean {
    return this.#keys.length > 0;
  }

  /** Gives the numbers of rows that are `stored`, that are `kept`, and that are `outdated` among those. */
  get survey(): string {
    const { table, staging } = this;
    return `select (select count(*) from ${table.name}) as stored, count(*) as kept,
        count(*) filter (where ${this.#differs}) as outdated
      from ${table.name} as stored join ${staging} as staged on ${this.#match}`;
  }

  /** Gives the key of a stored row that is to go, although a row of `children` refers to it. Without those, of any. */
  doomedParent({ childColumns, parentColumns }: ForeignKey, children: string | undefined): string {
    const refers = parentColumns.map((name, index) => {
      const { operatorSchema } = this.table.columns.find((column) => column.name === name)!;
      return `stored.${quoteName(name)} ${operatorIn(operatorSchema, '=')} child.${quoteName(childColumns[index]!)}`;
    });
    const hasChild = children && `exists (select from ${children} as child where ${refers.join(' and ')})`;
    return `select concat_ws(', ', ${listOf('stored', parentColumns)}) as key
      from ${this.table.name} as stored where ${this.#isOwnRow} and ${this.#isDoomed} and ${hasChild ?? 'true'} limit 1`;
  }

  /**
   * Three parts of a WITH, named `removed`, `changed` and `added` with the suffix. Each waits for the one before by
   * counting it, or a new row would meet the old one in a unique index.
   */
  changes(suffix: number): string[] {
    const { table, staging } = this;
    const after = (part: string): string => `(select count(*) from ${part}${suffix}) >= 0`;
    const assignments = this.#assigned.map(({ name }) => `${quoteName(name)} = staged.${quoteName(name)}`);
    const update = `update ${table.name} as stored set ${assignments.join(', ')} from ${staging} as staged
      where ${this.#match} and ${this.#differs} and ${after('removed')} returning 1`;
    const inserted = table.columns.filter(({ generated }) => !generated).map(({ name }) => name);
    const isNew = this.keepsRows ? `not exists (select from ${table.name} as stored where ${this.#match})` : 'true';
    return [
      `removed${suffix} as (delete from ${table.name} as stored where ${this.#isDoomed} returning 1)`,
      `changed${suffix} as (${this.keepsRows && assignments.length > 0 ? update : 'select where false'})`,
      `added${suffix} as (insert into ${table.name} (${inserted.map(quoteName).join(', ')}) overriding system value
        select ${listOf('staged', inserted)} from ${staging} as staged
        where ${isNew} and ${after('removed')} and ${after('changed')} returning 1)`,
    ];
  }

  get #isDoomed(): string {
    // A DELETE that reads no column is not held to the policies for SELECT, and would take rows that the role does not see.
    if (!this.keepsRows) return 'stored.tableoid is not null';
    return `not exists (select from ${this.staging} as staged where ${this.#match})`;
  }

  /** Keys and references do not reach into a table that inherits from this one, as they do into a partition. */
  get #isOwnRow(): string {
    return this.shape.hasBounds ? 'true' : `stored.tableoid = '${this.table.oid}'`;
  }

  /** Arrays are equal when both hold null, and unlike IS NOT DISTINCT FROM they can be joined by hash. */
  get #match(): string {
    if (!this.keepsRows) return 'false';
    const equal = this.#matched.map(({ name, operatorSchema }) => {
      const stored = `stored.${quoteName(name)}`;
      const staged = `staged.${quoteName(name)}`;
      const isNeverNull = this.shape.notNullColumns.includes(name) || this.#keys.every((key) => key.includes(name));
      return isNeverNull
        ? `${stored} ${operatorIn(operatorSchema, '=')} ${staged}`
        : `array[${stored}] = array[${staged}]`;
    });
    const isWhole = this.#keys.map((key) => `row(${listOf('stored', key)}) is not null`);
    return `${equal.join(' and ')} and (${isWhole.join(' or ')}) and ${this.#isOwnRow}`;
  }

  /** By their bytes, since some types have no equality, and others take 1.0 for 1.00. */
  get #differs(): string {
    const names = this.#assigned.map(({ name }) => name);
    return `record_image_ne(row(${listOf('stored', names)}), row(${listOf('staged', names)}))`;
  }
}

function listOf(alias: string, columns: readonly string[]): string {
  return columns.map((name) => `${alias}.${quoteName(name)}`).join(', ');
}
