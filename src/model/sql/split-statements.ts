import { type SqlDialect, sqlTokens } from './sql-tokens.js';

/** One statement of a script, without its semicolon and the comments around it. */
export interface Statement {
  readonly text: string;
  /** The line of the script on which it begins, from 1. */
  readonly line: number;
  /** Its first few tokens in lower case, with a space between them. */
  readonly opening: string;
  /** The rows that follow `COPY … FROM stdin;`, as pg_dump writes them. */
  readonly copyData?: string;
}

const routine = /^create (or replace )?(function|procedure) /;

/** The statements of a script whose lines end in a line feed. */
export function splitStatements(script: string, dialect?: SqlDialect): Statement[] {
  const statements: Statement[] = [];
  let line = 1;
  let counted = 0;
  for (let at = 0; at < script.length;) {
    const { start, end, next, opening, readsStdin } = scanStatement(script, at, dialect);
    at = next;
    if (start === undefined) continue;
    for (; counted < start; counted++) if (script[counted] === '\n') line++;
    const copy = readsStdin ? scanCopyData(script, next) : undefined;
    statements.push({ text: script.slice(start, end), line, opening, copyData: copy?.data });
    at = copy?.next ?? next;
  }
  return statements;
}

interface Scanned {
  start: number | undefined;
  end: number;
  next: number;
  opening: string;
  readsStdin: boolean;
}

function scanStatement(script: string, from: number, dialect: SqlDialect | undefined): Scanned {
  const scanned: Scanned = { start: undefined, end: from, next: script.length, opening: '', readsStdin: false };
  let parentheses = 0;
  // The body of a routine, from BEGIN ATOMIC to END, holds semicolons outside any quote.
  let blocks = 0;
  let previous = '';
  for (const token of sqlTokens(script, from, dialect)) {
    const word = token.text.slice(0, 20).toLowerCase();
    if (word === ';' && parentheses <= 0 && blocks === 0) return { ...scanned, next: token.end };
    scanned.start ??= token.start;
    scanned.end = token.end;
    if (scanned.opening.length < 40) scanned.opening += `${word} `;
    if (word === '(') parentheses++;
    else if (word === ')') parentheses--;
    else if (word === 'atomic' && previous === 'begin' && routine.test(scanned.opening)) blocks++;
    else if (blocks > 0 && previous !== '.' && (word === 'case' || word === 'end')) blocks += word === 'case' ? 1 : -1;
    else if (word === 'stdin' && previous === 'from' && scanned.opening.startsWith('copy ')) scanned.readsStdin = true;
    previous = word;
  }
  return scanned;
}

function scanCopyData(script: string, from: number): { data: string; next: number } {
  const lineEnd = script.indexOf('\n', from);
  if (lineEnd < 0) return { data: '', next: script.length };
  const terminator = /\n\\\.[ \t]*(\n|$)/g;
  terminator.lastIndex = lineEnd;
  const found = terminator.exec(script);
  return found
    ? { data: script.slice(lineEnd + 1, found.index + 1), next: terminator.lastIndex }
    : { data: script.slice(lineEnd + 1), next: script.length };
}
