import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { expect, test } from 'vitest';
import { frontEnds, layers } from '../../eslint.config.js';
import { readPage, readSources, root } from './pages.js';

const { prose } = readPage('docs/architecture.md');
const schema = readFileSync(join(root, 'api/schema.sql'), 'utf8');

/** The cells of each row of the table whose first column has this heading. */
function rowsOf(heading: string): string[][] {
  const table = prose.split('\n\n').find((block) => block.startsWith(`| ${heading} |`))!;
  const cellsOf = (row: string) => row.split('|').slice(1, -1);
  return table
    .split('\n')
    .slice(2)
    .map((row) => cellsOf(row).map((cell) => cell.trim()));
}

const quoted = (text: string) => [...text.matchAll(/`([^`]+)`/g)].map(([, name]) => name!);

function foldersIn(path: string): string[] {
  const entries = readdirSync(join(root, path), { withFileTypes: true });
  return entries
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => `${name}/`)
    .sort();
}

test("the table of layers has the linter's rules", () => {
  const documented = rowsOf('In `src/`').map(([folder, , imports]) => [quoted(folder)[0], imports]);
  const enforced = Object.entries<string[]>(layers).map(([layer, allowed]) => [
    `${layer}/`,
    [...allowed, ...(frontEnds.includes(layer) ? ['index.ts'] : [])].join(', '),
  ]);
  expect(Object.fromEntries(documented)).toEqual({
    ...Object.fromEntries(enforced),
    'runtime/': 'anything',
    'testing/': 'anything',
  });
});

test('the table of layers has every folder, and the subfolders of all but the console', () => {
  const documented = rowsOf('In `src/`').map(([folder, job]) => [
    quoted(folder)[0],
    quoted(job)
      .filter((name) => name.endsWith('/'))
      .sort(),
  ]);
  const actual = foldersIn('src').map((folder) => [folder, folder === 'console/' ? [] : foldersIn(`src/${folder}`)]);
  expect(Object.fromEntries(documented)).toMatchObject(Object.fromEntries(actual));
});

test('every file that the page names exists', () => {
  const files = quoted(prose).filter((name) => /\/.*\.(ts|sql)$/.test(name));
  const exists = (file: string) => ['', 'src', 'src/repository'].some((base) => existsSync(join(root, base, file)));
  expect(files).not.toEqual([]);
  expect(files.filter((file) => !exists(file))).toEqual([]);
});

test('every SQL function is mapped', () => {
  const { functions } = JSON.parse(readFileSync(join(root, 'migrations/objects.json'), 'utf8'));
  const documented = [
    ...rowsOf('Function').flatMap(([name]) => quoted(name)),
    ...rowsOf('Trigger').flatMap(([, , name]) => quoted(name)),
    ...quoted(/^The schema also has .*/m.exec(prose)![0]),
  ];
  expect(documented.sort()).toEqual(functions.sort());
});

test('every SQL function is listed with its callers', () => {
  const bodies = [...schema.matchAll(/^CREATE OR REPLACE FUNCTION (\w+)\([^]*?\$function\$([^]*?)\$function\$/gm)];
  const code = [
    ...bodies.map(([, name, body]) => [name, body]),
    ...[...readSources()].map(([file, text]) => [posix.relative('repository', file.replaceAll(sep, '/')), text]),
  ];
  const callersOf = (name: string) =>
    code.filter(([, text]) => new RegExp(`\\b${name}\\(`).test(text)).map(([caller]) => caller);
  const documented = rowsOf('Function').map(([name, , callers]) => [quoted(name)[0], quoted(callers).sort()] as const);
  expect(documented).toEqual(documented.map(([name]) => [name, [...new Set(callersOf(name))].sort()]));
});

test('every trigger is mapped, with its table and its function', () => {
  const actual = [...schema.matchAll(/^CREATE TRIGGER (\w+) .*? ON (\w+) .* EXECUTE FUNCTION (\w+)/gm)].map((match) =>
    match.slice(1).join(' '),
  );
  const documented = rowsOf('Trigger').flatMap(([names, table, run]) =>
    quoted(names).map((name) => [name, ...quoted(table), ...quoted(run)].join(' ')),
  );
  expect(documented.sort()).toEqual(actual.sort());
});
