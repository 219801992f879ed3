import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PropertyDeclaration, PropertyDeclarations } from 'batchwright';
import { expect, test } from 'vitest';
import { builtins } from '../../src/builtins/builtins.js';
import { readPages, root } from './pages.js';

/*
 * A table under `<!-- properties: csvReader xmlReader -->` lists what those built-ins declare alike, less what an
 * earlier table of the page has listed for them. `npx vitest run test/docs/property-tables --update` writes the tables.
 */
const markedTable = /^<!-- properties: (.+) -->\n\n?(?:\|.*\n)*/gm;

const declared = new Map<string, PropertyDeclarations | undefined>();
for (const [ref, load] of Object.entries(builtins)) declared.set(ref, (await load()).declaredProperties);

function defaultCell({ required, whenAbsent, default: value }: PropertyDeclaration): string {
  if (required) return required === true ? 'required' : `required, or \`${required.unless}\``;
  return whenAbsent ?? (value === undefined ? '' : `\`${value}\``);
}

function rowsOf(ref: string): string[] {
  return Object.entries(declared.get(ref) ?? {}).map(([name, declaration]) => {
    const cells = [`\`${name}\``, defaultCell(declaration), declaration.meaning ?? ''];
    return `|${cells.map((cell) => (cell ? ` ${cell.replaceAll('|', '\\|')} ` : ' ')).join('|')}|`;
  });
}

/** The page with its tables as the declarations give them, and `ref row` for each row in them. */
function withTables(path: string) {
  const listed = new Set<string>();
  const text = readFileSync(join(root, path), 'utf8').replace(markedTable, (_table, names: string) => {
    const refs = names.split(' ');
    const rows = rowsOf(refs[0]!).filter((row) =>
      refs.every((ref) => rowsOf(ref).includes(row) && !listed.has(`${ref} ${row}`)),
    );
    for (const ref of refs) for (const row of rows) listed.add(`${ref} ${row}`);
    const head = [`<!-- properties: ${names} -->`, '', '| Property | Default | Meaning |', '| --- | --- | --- |'];
    return [...head, ...rows, ''].join('\n');
  });
  return { path, text, listed };
}

const pages = readPages()
  .filter(({ path }) => path.endsWith('-built-ins.md'))
  .map(({ path }) => withTables(path));

test.each(pages)('the tables of $path are those that the built-ins declare', async ({ path, text }) => {
  await expect(text).toMatchFileSnapshot(join(root, path));
});

test('every built-in declares its properties', () => {
  expect([...declared.keys()].filter((ref) => !declared.get(ref))).toEqual([]);
});

test('every declared property is in a table, with its meaning', () => {
  const all = [...declared.keys()].flatMap((ref) => rowsOf(ref).map((row) => `${ref} ${row}`));
  expect(all).toContainEqual(expect.stringContaining('zipBatchlet | `source`'));
  expect(all.filter((row) => row.endsWith('| |') || !pages.some(({ listed }) => listed.has(row)))).toEqual([]);
});

test.each(pages)('no text in $path touches a table, which would make it a row', ({ text }) => {
  expect(text.match(/^\|.*\n[^|\n].*/gm)).toBeNull();
});
