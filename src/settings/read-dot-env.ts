import { join } from 'node:path';
import { isFile } from '../artifacts/loading/project-files.js';
import { readText } from '../artifacts/loading/read-text.js';
import { InvalidInputError, messageOf } from '../model/errors/errors.js';

const assignment = /[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*=/y;
const quoted = /[ \t]*(?:"((?:\\[^]|[^"\\])*)"|'([^']*)'|`([^`]*)`)[ \t]*(?:#.*)?(?=\n|$)/y;
const escapes: Record<string, string> = { n: '\n', r: '\r', '"': '"' };

/** The variables of the project's `.env` file, if it has one. */
export function readDotEnv(projectDir: string): Record<string, string> {
  const file = join(projectDir, '.env');
  if (!isFile(file)) return {};
  const text = `${read(file).replace(/\r\n?/g, '\n')}\n`;
  const variables = new Map<string, string>();
  for (let at = 0; at < text.length; at = text.indexOf('\n', at) + 1) {
    const head = matchAt(assignment, text, at);
    if (!head) {
      refuseIfOurs(text, at, file);
      continue;
    }
    const { value, end } = valueAt(text, at + head[0].length);
    variables.set(head[1] ?? '', value);
    at = end;
  }
  return Object.fromEntries(variables);
}

function valueAt(text: string, start: number): { value: string; end: number } {
  const match = matchAt(quoted, text, start);
  if (!match) {
    // A # starts a comment only after a space, since passwords and URLs have them too.
    const end = text.indexOf('\n', start);
    return { value: text.slice(start, end).replace(/\s#.*/, '').trim(), end };
  }
  const [whole, double, single, backticked] = match;
  const unescaped = double?.replace(/\\([^])/g, (written, letter: string) => escapes[letter] ?? written);
  return { value: unescaped ?? single ?? backticked ?? '', end: start + whole.length };
}

/** Other tools share the file, so their odd lines pass. Skipping one of ours could mean using the wrong database. */
function refuseIfOurs(text: string, at: number, file: string): void {
  const name = matchAt(/[ \t]*(?:\w+[ \t]+|\$env:)?(BATCHWRIGHT_\w+|DATABASE_URL)\b(?![ \t]*\n)/y, text, at)?.[1];
  if (name === undefined) return;
  const line = text.slice(0, at).split('\n').length;
  throw new InvalidInputError('INVALID_SETTING', `${file}:${line}: write this line as ${name}=value.`);
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function read(file: string): string {
  try {
    return readText(file);
  } catch (cause) {
    throw new InvalidInputError('INVALID_SETTING', `${file} cannot be read: ${messageOf(cause)}`, { cause });
  }
}
