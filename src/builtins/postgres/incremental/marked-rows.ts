import type { ArtifactContext, Db, PropertyValues } from '../../../artifacts/index.js';
import { databaseOf } from '../database-of.js';
import { exactTextQuery, type TextRow } from '../exact-text-query.js';
import type { KeyedQuery } from '../keyed-query.js';
import type { IncrementalColumn } from './incremental-column.js';
import { incrementalProperties } from './incremental-properties.js';

/** Some values of the column. An absent end is open. */
export interface ValueRange {
  readonly after?: string | undefined;
  readonly through?: string | undefined;
  readonly before?: string | undefined;
}

const operators = { after: '>', through: '<=', before: '<' } as const;

/** A query's rows, by the values of its incremental column. Values are Postgres's text, and only Postgres compares them. */
export class MarkedRows {
  readonly db: Db;
  readonly options: PropertyValues<typeof incrementalProperties>;

  constructor(
    readonly context: ArtifactContext,
    readonly query: KeyedQuery,
    readonly column: IncrementalColumn,
  ) {
    this.db = databaseOf(context);
    this.options = context.property.read(incrementalProperties);
  }

  within(range: ValueRange): KeyedQuery {
    const { sql, type } = this.column;
    const ends = (['after', 'through', 'before'] as const).filter((end) => range[end] !== undefined);
    return this.query.narrowed((bind) =>
      ['true', ...ends.map((end) => `${sql} ${operators[end]} ${bind(range[end]!)}::${type}`)].join(' and '),
    );
  }

  async highest(range: ValueRange): Promise<string | undefined> {
    const [row] = await this.within(range).select({}, (fromWhere) => `select max(${this.column.sql}) ${fromWhere}`);
    return row!.max ?? undefined;
  }

  /** The end of the whole numbers that follow `after` with no gap. */
  async unbrokenEnd(after: string, through: string): Promise<string | undefined> {
    const [row] = await this.within({ after, through }).select(
      {},
      (fromWhere) => `select max(value) from (
        select value, row_number() over (order by value) as place
        from (select distinct ${this.column.sql} as value ${fromWhere}) as values) as numbered
        where value - place = (${BigInt(after)})`,
    );
    return row!.max ?? undefined;
  }

  async isBefore(one: string, other: string): Promise<boolean> {
    const { type } = this.column;
    return (await this.ask(`$1::${type} < $2::${type}`, one, other)) === 't';
  }

  /** The text of an SQL expression. */
  async ask(expression: string, ...values: unknown[]): Promise<string | null> {
    return (await this.rowsOf(`select ${expression} as answer`, values))[0]!.answer!;
  }

  async rowsOf(sql: string, values: readonly unknown[]): Promise<TextRow[]> {
    return (await exactTextQuery(this.db, sql, values)).rows;
  }

  /** A message that begins with the reader's place in the job. */
  message(text: string): string {
    return `${this.context.property.where}: ${text}`;
  }

  warn(code: string, text: string): void {
    this.context.warn(code, this.message(text));
  }
}
