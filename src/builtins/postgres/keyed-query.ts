import {
  type ArtifactContext,
  codeOf,
  type Db,
  fatal,
  messageOf,
  type QueryResult,
  splitStatements,
} from '../../artifacts/index.js';
import { bindParameters, type BoundSql } from './bind-parameters.js';
import { databaseOf } from './database-of.js';
import { exactTextQuery, exactTextRows, type TextRow } from './exact-text-query.js';
import { inlineSql } from './inline-sql.js';
import { listedColumns } from './listed-columns.js';
import { columnList, quoteName } from './names.js';
import { operatorIn, operatorSchemaSql } from './operators.js';
import { queryProperties } from './query-properties.js';

/** The text of each column of a row's key. */
export type Key = readonly string[];

/** Some of the keys. An absent end is open. */
export interface KeyRange {
  readonly from?: Key;
  readonly after?: Key;
  readonly before?: Key;
}

type Comparison = '>' | '>=' | '<';
type Field = QueryResult<unknown>['fields'][number];

const sessionSql = `select current_setting('standard_conforming_strings') as conforming`;
const operatorSchemasSql = `
  select (${operatorSchemaSql('key.type')}) as schema
  from unnest($1::oid[]) with ordinality as key (type, place) order by place`;
/** Types with a lower oid are built in. */
const firstUserOid = 16_384;
/** Bytes that are no character of the database's encoding, and a character that UTF-8 lacks. */
const badCharacter = ['22021', '22P05'];

/** A user's query, whose rows can be selected by ranges of the columns that the `key` property names. */
export class KeyedQuery {
  /** The key's columns, for use in SQL. */
  readonly keySql: string;

  private constructor(
    private readonly db: Db,
    private readonly source: BoundSql,
    readonly fields: readonly Field[],
    readonly keyFields: readonly Field[],
    private readonly operatorSchemas: readonly (string | null)[],
  ) {
    this.keySql = columnList(keyFields);
  }

  /** Checks the query, by default that of the `query` property, and its key. It reads no row. */
  static async prepare(
    context: Pick<ArtifactContext, 'property' | 'db' | 'datasource'>,
    sql?: string,
  ): Promise<KeyedQuery> {
    const { property } = context;
    const db = databaseOf(context);
    const invalid = (problem: string): Error => fatal(property.invalid('query', problem));
    const [session] = (await db.query<TextRow>(sessionSql, undefined, { text: true })).rows;
    const dialect = { backslashEscapes: session!.conforming === 'off' };
    const [statement, another] = splitStatements(sql ?? inlineSql(property, 'query', dialect), dialect);
    if (!statement || another) throw invalid('must be one SELECT statement.');
    const source = bindParameters(statement.text, property.read(queryProperties)['param.NAME'], dialect);
    const { fields } = await exactTextQuery(
      db,
      `select * from (${source.text}) as source limit 0`,
      source.values,
    ).catch((error: unknown) => {
      throw /^(42|0A)/.test(codeOf(error) ?? '') ? invalid(`is refused by Postgres: ${messageOf(error)}.`) : error;
    });
    const repeated = fields.find((field, index) => fields.findIndex(({ name }) => name === field.name) < index);
    if (repeated) throw invalid(`gives two columns called "${repeated.name}". Rename one with AS.`);
    const keyFields = listedColumns(property, 'key', fields, 'the query');
    return new KeyedQuery(db, source, fields, keyFields, await operatorSchemasOf(db, keyFields));
  }

  /** The rows that meet a condition. `bind` gives the placeholder for a value. */
  narrowed(condition: (bind: (value: string) => string) => string): KeyedQuery {
    const values = [...this.source.values];
    const text = `select * from (${this.source.text}) as whole where ${condition((value) => `$${values.push(value)}`)}`;
    return new KeyedQuery(this.db, { text, values }, this.fields, this.keyFields, this.operatorSchemas);
  }

  /** Runs the statement that `around` makes of a FROM and WHERE clause for the rows in a range. */
  select(range: KeyRange, around: (fromWhere: string) => string): Promise<TextRow[]> {
    return this.#run(
      range,
      async (fromWhere, values) => (await exactTextQuery(this.db, around(fromWhere), values)).rows,
    );
  }

  /** The first `size` rows of a range, and one more if that has the key of the last. */
  page(range: KeyRange, size: number): Promise<TextRow[]> {
    const { db, keySql } = this;
    return this.#run(range, (fromWhere, values) => {
      const rows = `select * ${fromWhere} order by ${keySql} fetch first ${size} rows with ties`;
      const sqlWhere = (condition: string): string =>
        `select * from (${rows}) as page where ${condition} order by ${keySql} limit ${size + 1}`;
      return exactTextRows(db, sqlWhere, values);
    });
  }

  async #run(range: KeyRange, query: (fromWhere: string, values: unknown[]) => Promise<TextRow[]>): Promise<TextRow[]> {
    const values = [...this.source.values];
    const bind = (value: string): string => `$${values.push(value)}`;
    const compare = (operator: Comparison, key: Key | undefined): string =>
      key ? ` and ${this.#comparison(operator, key.map(bind))}` : '';
    const conditions =
      (range.after ? compare('>', range.after) : compare('>=', range.from)) + compare('<', range.before);
    try {
      return await query(`from (${this.source.text}) as source where true${conditions}`, values);
    } catch (error) {
      throw badCharacter.includes(codeOf(error) ?? '') ? unreadableText(error as Error, range.after) : error;
    }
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

  /** A comparison of rows takes one operator for all columns, so a key with an extension's type is spelled out. */
  #comparison(operator: Comparison, values: readonly string[]): string {
    if (this.operatorSchemas.every((schema) => schema === null)) {
      return `(${this.keySql}) ${operator} (${values.join(', ')})`;
    }
    const compare = (place: number, by: string): string =>
      `${quoteName(this.keyFields[place]!.name)} ${operatorIn(this.operatorSchemas[place]!, by)} ${values[place]}`;
    const strict = operator[0]!;
    let sql = compare(values.length - 1, operator);
    for (let place = values.length - 2; place >= 0; place--) {
      sql = `${compare(place, `${strict}=`)} and (${compare(place, strict)} or ${sql})`;
    }
    return sql;
  }
}

async function operatorSchemasOf(db: Db, fields: readonly Field[]): Promise<(string | null)[]> {
  const types = fields.map(({ dataTypeID }) => dataTypeID);
  if (types.every((type) => type < firstUserOid)) return types.map(() => null);
  const { rows } = await db.query<{ schema: string | null }>(operatorSchemasSql, [types], { text: true });
  return rows.map(({ schema }) => schema);
}

/** A skip could not get past it, since the same page would be asked for again. */
function unreadableText(error: Error, after: Key | undefined): Error {
  error.message +=
    `, in the query or in a row ${after ? `after the key (${after.join(', ')})` : 'of its first page'}. A SQL_ASCII ` +
    "database may hold any bytes. Say what a column's are, as in " +
    "convert_from(convert(convert_to(name, 'SQL_ASCII'), 'LATIN1', 'UTF8'), 'UTF8').";
  return fatal(error);
}
