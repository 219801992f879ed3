import { expect, test } from 'vitest';
import { readPage, readSources } from './pages.js';

const source = [...readSources().values()].join('\n');

function capturesOf(text: string, pattern: RegExp): string[] {
  return [...new Set([...text.matchAll(pattern)].map(([, capture = '']) => capture))];
}

/** Node's and Fastify's codes, and the names of variables and encodings. */
const notOurs =
  /^(AWS_|WHEN_REQUIRED$|ERR_|FST_|BATCHWRIGHT_|MODULE_NOT_FOUND$|DATABASE_URL$|PG_VERSION$|ETIMEDOUT$|SQL_ASCII$)/;

// A code of one word looks like a status or a table's heading, so it counts only where an error is made.
const raised = [
  ...capturesOf(source, /'([A-Z]+(?:_[A-Z]+)+)'/g),
  ...capturesOf(source, /(?:Error\(|super\(|faultAt\([^'()]*|\bcode: (?:code \?\? )?)\s*'([A-Z]+)'/g),
].filter((code) => !notOurs.test(code));

const firstCells = capturesOf(readPage('docs/reference/errors.md').prose, /^\|([^|]+)\|/gm).join();
const listed = capturesOf(firstCells, /`([A-Z_]+)`/g);

test('errors.md has every code that the source raises', () => {
  expect(raised).toEqual(expect.arrayContaining(['LOOP', 'TIMEOUT', 'USAGE', 'LEASE_LOST']));
  expect(raised.filter((code) => !listed.includes(code))).toEqual([]);
});

test('errors.md has no code that the source lacks', () => {
  expect(listed.filter((code) => !source.includes(`'${code}'`))).toEqual([]);
});

test('configuration.md has every environment variable that a user may set', () => {
  const { prose } = readPage('docs/reference/configuration.md');
  const variables = capturesOf(source, /\b(BATCHWRIGHT_[A-Z_]+)/g).filter((name) => name !== 'BATCHWRIGHT_SUPERVISED');

  expect(variables).toContain('BATCHWRIGHT_LEASE');
  expect(variables.filter((name) => !prose.includes(name))).toEqual([]);
});

test('configuration.md has every option of createRuntime', () => {
  const { prose } = readPage('docs/reference/configuration.md');
  const bodies = capturesOf(source, /^export interface (?:Runtime|Setting|Monitoring)Options\b([^]*?)^}/gm);
  const options = capturesOf(bodies.join('\n'), /^ {2}(\w+)\??:/gm);

  expect(options).toEqual(expect.arrayContaining(['concurrency', 'schema', 'alerts']));
  expect(options.filter((name) => !prose.includes(`\`${name}\``))).toEqual([]);
});
