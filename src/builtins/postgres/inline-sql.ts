import { fatal, type SqlDialect, sqlTokens, type TypedProperties } from '../../artifacts/index.js';

/**
 * The SQL in a property. XML turns an attribute's line breaks into spaces, so a `--` comment takes all that follows it,
 * a WHERE clause for example. Indentation or a semicolon within the comment gives that away.
 */
export function inlineSql(property: TypedProperties, name: string, dialect?: SqlDialect): string {
  const sql = property.string(name);
  let end = 0;
  for (const token of sqlTokens(sql, 0, dialect)) end = token.end;
  const comment = /--.*$/.exec(sql.slice(end).replace(/\/\*.*?\*\//gs, ''))?.[0] ?? '';
  if (/ {2}|;/.test(comment.slice(2).trim())) {
    const problem = 'has a -- comment that hides the SQL after it, since XML joins the lines of a value. Use /* … */.';
    throw fatal(property.invalid(name, problem));
  }
  return sql;
}
