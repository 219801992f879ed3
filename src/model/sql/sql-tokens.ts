/** A word, a quoted string or name, a `:name` placeholder or one other character. Comments and spaces are left out. */
export interface SqlToken {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** How a session reads SQL. */
export interface SqlDialect {
  /** Whether a backslash escapes in every string, as with `standard_conforming_strings = off`. */
  readonly backslashEscapes?: boolean;
}

const opening =
  /--|\/\*|[eE]'|\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$|::|:?[\w\x80-\uffff][\w$\x80-\uffff]*|[^ \t\r\n\f\v]/g;

/** A string goes on in one that follows it after a line end, where backslashes then escape too. */
const continuation = /[ \t\f\v]*(?:--[^\n\r]*)?[\n\r](?:[ \t\n\r\f\v]|--[^\n\r]*[\n\r])*'/y;

/** The tokens of `sql` from an offset on. A quote that is never closed runs to the end, for Postgres to report. */
export function* sqlTokens(sql: string, from = 0, dialect: SqlDialect = {}): Generator<SqlToken> {
  for (let at = from; ;) {
    opening.lastIndex = at;
    const match = opening.exec(sql);
    if (!match) return;
    const [opener] = match;
    const start = match.index;
    const end = endOf(sql, opener === "'" && dialect.backslashEscapes ? "E'" : opener, start + opener.length);
    at = end ?? sql.length;
    const isComment = opener === '--' || (opener === '/*' && end !== undefined);
    if (!isComment) yield { text: sql.slice(start, at), start, end: at };
  }
}

function endOf(sql: string, opener: string, from: number): number | undefined {
  if (opener === '--') return endOfLine(sql, from);
  if (opener === '/*') return endOfNestedComment(sql, from);
  if (opener === "E'" || opener === "e'") return endOfEscapedString(sql, from);
  // A doubled quote reads as two strings side by side, which comes to the same.
  if (opener === "'" || opener === '"' || (opener.length > 1 && opener[0] === '$')) return after(sql, opener, from);
  return from;
}

function after(sql: string, closer: string, from: number): number | undefined {
  const index = sql.indexOf(closer, from);
  return index < 0 ? undefined : index + closer.length;
}

/** For Postgres, a carriage return alone also ends a line. */
function endOfLine(sql: string, from: number): number | undefined {
  const lineEnd = /\r\n?|\n/g;
  lineEnd.lastIndex = from;
  return lineEnd.test(sql) ? lineEnd.lastIndex : undefined;
}

function endOfNestedComment(sql: string, from: number): number | undefined {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(sql);
    if (!mark) return undefined;
    depth += mark[0] === '/*' ? 1 : -1;
  }
  return marks.lastIndex;
}

function endOfEscapedString(sql: string, from: number): number | undefined {
  for (let at = from; at < sql.length; at++) {
    if (sql[at] === '\\' || sql.startsWith("''", at)) at++;
    else if (sql[at] === "'") {
      continuation.lastIndex = at + 1;
      if (!continuation.test(sql)) return at + 1;
      at = continuation.lastIndex - 1;
    }
  }
  return undefined;
}
