import type { Table } from '../builtins/postgres/describe-table.js';
import { quoteName } from '../builtins/postgres/names.js';
import type { Db } from '../model/sql/db.js';

/** Types that have an order, and that ids are made of. */
const keyTypes = /^(?:int[248]|numeric|text|varchar|bpchar|uuid|date|timestamp(?:tz)?)$/;
/** Most columns repeat early, and then cost no pass over the table. */
const sampleSize = 10_000;

/** The `key` by which postgresReader can read a whole table or view. */
export async function keyOf(db: Db, table: Table): Promise<string | undefined> {
  const key = (await declaredKey(db, table)) ?? (await uniqueColumn(db, table));
  return key?.map((name) => (/^\w+$/.test(name) ? name : quoteName(name))).join(', ');
}

/** The primary key, or else the narrowest unique index that holds every row and no null. */
async function declaredKey(db: Db, { oid, columns, uniqueIndexes }: Table): Promise<readonly string[] | undefined> {
  const sql = 'select attname as name from pg_attribute where attrelid = $1::oid and attnotnull';
  const required = (await db.query<{ name: string }>(sql, [oid])).rows.map(({ name }) => name);
  const isPrimary = (names: readonly string[]): boolean =>
    columns.every(({ name, inPrimaryKey }) => inPrimaryKey === names.includes(name));
  const keys = uniqueIndexes
    .filter(({ expressions, predicate }) => expressions.length === 0 && predicate === null)
    .map((index) => index.columns)
    .filter((names) => names.every((name) => required.includes(name)))
    .sort((one, other) => one.length - other.length);
  return keys.find(isPrimary) ?? keys[0];
}

/** The first column whose values are all there and all differ. The reader fails if that stops being so. */
async function uniqueColumn(db: Db, table: Table): Promise<string[] | undefined> {
  for (const { name, type, isArray } of table.columns) {
    if (isArray || !keyTypes.test(type)) continue;
    const sql = `
      select count(*) = count(distinct value) as "isKey"
      from (select ${quoteName(name)} as value from ${table.name} limit $1) as sample`;
    const isKey = async (limit: number | null): Promise<boolean> =>
      (await db.query<{ isKey: boolean }>(sql, [limit])).rows[0]!.isKey;
    if ((await isKey(sampleSize)) && (await isKey(null))) return [name];
  }
  return undefined;
}
