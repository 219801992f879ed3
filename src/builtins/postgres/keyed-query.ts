import type { ArtifactContext } from '../../artifacts/artifact-context.js';
import type { QueryResult } from '../../model/db.js';
import { codeOf, messageOf } from '../../model/errors.js';
import { fatal } from '../../model/fatal.js';
import { prefixedProperties } from '../prefixed-properties.js';
import { bindParameters, type BoundSql } from './bind-parameters.js';
import { databaseOf } from './database-of.js';
import { type ExactTextQuery, exactTextQuery, type TextRow } from './exact-text-query.js';
import { listedColumns } from './listed-columns.js';
import { quoteName } from './names.js';
import { splitStatements } from './split-statements.js';

/** The text of each column of a row's key. */
export type Key = readonly string[];

/** Some of the keys. An absent end is open. */
export interface KeyRange {
  readonly from?: Key;
  readonly after?: Key;
  readonly before?: Key;
}

type Field = QueryResult<unknown>['fields'][number];

/** A user's query, whose rows can be selected by ranges of the columns that the `key` property names. */
export class KeyedQuery {
  /** The key's columns, for use in SQL. */
  readonly keySql: string;

  private constructor(
    private readonly run: ExactTextQuery,
    private readonly source: BoundSql,
    readonly fields: readonly Field[],
    readonly keyFields: readonly Field[],
  ) {
    this.keySql = keyFields.map(({ name }) => quoteName(name)).join(', ');
  }

  /** Checks the query and its key, and reads no row. */
  static async prepare(context: ArtifactContext, sql: string): Promise<KeyedQuery> {
    const { property } = context;
    const invalid = (problem: string): Error => fatal(property.invalid('query', problem));
    const [statement, another] = splitStatements(sql);
    if (!statement || another) throw invalid('must be one SELECT statement.');
    const source = bindParameters(statement.text, prefixedProperties(context, 'param.'));
    const run = await exactTextQuery(databaseOf(context));
    const { fields } = await run(`select * from (${source.text}) as source limit 0`, source.values).catch(
      (error: unknown) => {
        throw /^(42|0A)/.test(codeOf(error) ?? '') ? invalid(`is refused by Postgres: ${messageOf(error)}.`) : error;
      },
    );
    const repeated = fields.find((field, index) => fields.findIndex(({ name }) => name === field.name) < index);
    if (repeated) throw invalid(`gives two columns called "${repeated.name}". Rename one with AS.`);
    return new KeyedQuery(run, source, fields, listedColumns(property, 'key', fields, 'the query'));
  }

  /** Runs the statement that `around` makes of a FROM and WHERE clause for the rows in a range. */
  async select(range: KeyRange, around: (fromWhere: string) => string): Promise<TextRow[]> {
    const values = [...this.source.values];
    const compare = (operator: string, key: Key | undefined): string =>
      key ? ` and (${this.keySql}) ${operator} (${key.map((part) => `$${values.push(part)}`).join(', ')})` : '';
    const conditions =
      (range.after ? compare('>', range.after) : compare('>=', range.from)) + compare('<', range.before);
    return (await this.run(around(`from (${this.source.text}) as source where true${conditions}`), values)).rows;
  }

  async count(range: KeyRange): Promise<number> {
    const [row] = await this.select(range, (fromWhere) => `select count(*) ${fromWhere}`);
    return Number(row!.count);
  }

  keyOf(row: TextRow): Key {
    return this.keyFields.map(({ name }) => row[name]!);
  }

  /** A key as the value of a property: its text, or a JSON array when it has several columns. */
  formatKey(key: Key): string {
    return key.length === 1 ? key[0]! : JSON.stringify(key);
  }

  /** The reverse of `formatKey`. Undefined when the text is no key of this query. */
  parseKey(text: string): Key | undefined {
    if (this.keyFields.length === 1) return [text];
    try {
      const parts: unknown = JSON.parse(text);
      return Array.isArray(parts) && parts.length === this.keyFields.length ? parts.map(String) : undefined;
    } catch {
      return undefined;
    }
  }
}
