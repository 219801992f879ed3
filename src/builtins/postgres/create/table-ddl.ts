import type { Db } from '../../../artifacts/index.js';
import { headingComment } from '../describe-table.js';
import { columnsNamed } from '../names.js';
import type { NewColumn } from './table-survey.js';

/** Postgres knows which names need quotes, and how text must be written under this session's settings. */
const quotingSql = `
  select quote_ident(text) as name, quote_literal(text) as literal
  from json_array_elements_text($1::json) with ordinality as given (text, place) order by place`;

/** The statements that make a table, as a person would write them. */
export async function ddlOf(
  db: Db,
  place: readonly [schema: string, table: string],
  columns: readonly NewColumn[],
  key: readonly NewColumn[],
): Promise<string> {
  // A later load must find the column of a heading, even where the name no longer tells.
  const names = columns.map(({ name }) => ({ name }));
  const renamed = columns.filter((column) => {
    const [found, other] = columnsNamed(column.heading, names);
    return found?.name !== column.name || other !== undefined;
  });
  const texts = [
    ...place,
    ...columns.map(({ name }) => name),
    ...renamed.map(({ heading }) => headingComment + heading),
  ];
  const { rows } = await db.query<{ name: string; literal: string }>(quotingSql, [JSON.stringify(texts)]);
  const quoted = (text: string): (typeof rows)[number] => rows[texts.indexOf(text)]!;
  const nameOf = ({ name }: NewColumn): string => quoted(name).name;
  const table = place.map((part) => quoted(part).name).join('.');
  const parts = columns.map((column) => `${nameOf(column)} ${column.type}`);
  if (key.length > 0) parts.push(`primary key (${key.map(nameOf).join(', ')})`);
  return [
    `create table ${table} (\n  ${parts.join(',\n  ')}\n);`,
    ...renamed.map(
      (column) => `comment on column ${table}.${nameOf(column)} is ${quoted(headingComment + column.heading).literal};`,
    ),
  ].join('\n');
}
