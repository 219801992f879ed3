import { type SqlDialect, sqlTokens } from '../../artifacts/index.js';

/** A statement and the values of its `$1`, `$2` and so on. */
export interface BoundSql {
  readonly text: string;
  readonly values: readonly (string | null)[];
}

/** Turns each `:name` that `parameters` knows into a bound value, which can never be read as SQL. Empty is null. */
export function bindParameters(sql: string, parameters: ReadonlyMap<string, string>, dialect?: SqlDialect): BoundSql {
  if (parameters.size === 0) return { text: sql, values: [] };
  const values: (string | null)[] = [];
  let text = '';
  let copied = 0;
  for (const token of sqlTokens(sql, 0, dialect)) {
    const value = token.text[0] === ':' ? parameters.get(token.text.slice(1)) : undefined;
    if (value === undefined) continue;
    // Each use is a parameter of its own, since Postgres infers one type for each.
    values.push(value || null);
    text += `${sql.slice(copied, token.start)}$${values.length}`;
    copied = token.end;
  }
  return { text: text + sql.slice(copied), values };
}
