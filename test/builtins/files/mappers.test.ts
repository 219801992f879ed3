import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { PartitionMapper } from 'batchwright';
import { builtin, readFrom, scratchFile, type Properties } from './artifact-harness.js';

async function map(ref: string, properties: Properties, persistentUserData: unknown = null) {
  const { artifact: mapper, step } = await builtin<PartitionMapper>(ref, properties, { persistentUserData });
  step.resuming = persistentUserData !== null;
  const plan = await mapper.mapPartitions();
  return { plan, paths: plan.partitionProperties!.map((one) => one!.path!), saved: step.persistentUserData };
}

async function expectRangesToEqualWhole(ref: string, path: string, partitions: number): Promise<number> {
  const { paths } = await map('fileRangeMapper', { path, partitions: `${partitions}` });
  const { items, lines } = await readFrom(ref, { path });
  const parts = await Promise.all(paths.map((range) => readFrom(ref, { path: range })));
  expect(parts.flatMap((part) => part.items)).toEqual(items);
  expect(parts.flatMap((part) => part.lines)).toEqual(lines);
  return parts.filter((part) => part.items.length > 0).length;
}

test('ranges hold every record once, with its true line', async () => {
  const file = fc.record({
    title: fc.constantFrom('', '\ufeff', 'A title that is rather long, with 5" in it\n\n', 'sep=;\n'),
    cells: fc.array(fc.constantFrom('a', '5" pipe', '"x\n1;y\n"', '"""\r\n"""', ' "é;\n"', ''), { minLength: 2 }),
    lineEnd: fc.constantFrom('\n', '\r\n', '\r', '\n\n'),
    save: fc.constantFrom<(text: string) => string | Buffer>(String, gzipSync, (text) => Buffer.from(text, 'utf16le')),
  });
  const property = fc.asyncProperty(file, fc.integer({ min: 1, max: 7 }), async (parts, partitions) => {
    const rows = ['id;note', ...parts.cells.map((cell, id) => `${id};${cell}`)];
    await expectRangesToEqualWhole(
      'csvReader',
      scratchFile(parts.save(parts.title + rows.join(parts.lineEnd))),
      partitions,
    );
  });
  await fc.assert(property, { seed: 5, numRuns: 80 });
});

test('a large file is shared among all the partitions', async () => {
  const csv = scratchFile(`id,note\n${`1,"${'two\nlines'.repeat(10)}"\n`.repeat(5000)}`);
  expect(await expectRangesToEqualWhole('csvReader', csv, 3)).toBe(3);
  expect(await expectRangesToEqualWhole('jsonLinesReader', scratchFile('["a,"]\n'.repeat(50), 'a.jsonl'), 4)).toBe(4);
  expect(await expectRangesToEqualWhole('csvReader', scratchFile(''), 4)).toBe(0);
});

test('a range resumes from its checkpoint', async () => {
  const { paths } = await map('fileRangeMapper', {
    path: scratchFile('id\n1\n2\n3\n4\n5\n6\n7\n8\n'),
    partitions: '3',
  });
  const { items, checkpoint } = await readFrom('csvReader', { path: paths[1]! }, null, 1);
  const rest = await readFrom('csvReader', { path: paths[1]! }, checkpoint);
  expect([...items, ...rest.items]).toEqual([{ id: '3' }, { id: '4' }, { id: '5' }]);
});

test('a restart gets the same ranges, or is refused when the file has changed', async () => {
  const path = scratchFile('id\n1\n2\n3\n4\n');
  const { plan, paths, saved } = await map('fileRangeMapper', { path, partitions: '2' });
  expect((await map('fileRangeMapper', { path, partitions: '3' }, saved)).plan).toEqual(plan);
  writeFileSync(path, 'id\n1\n2\n3\n44\n');
  await expect(map('fileRangeMapper', { path }, saved)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  await expect(readFrom('csvReader', { path: paths[1]! })).rejects.toMatchObject({ code: 'FILE_CHANGED' });
});

test('filesMapper gives each file a partition, and the same list on restart', async () => {
  const folder = dirname(scratchFile('', 'b.csv.gz'));
  const path = join(folder, '*.{csv,gz}');
  writeFileSync(join(folder, 'a.1.csv'), '');
  const { plan, saved } = await map('filesMapper', { path });
  expect(plan.partitionProperties).toEqual([
    { path: join(folder, 'a.1.csv'), name: 'a.1', partition: '0' },
    { path: join(folder, 'b.csv.gz'), name: 'b', partition: '1' },
  ]);
  writeFileSync(join(folder, '0.csv'), '');
  expect((await map('filesMapper', { path }, saved)).plan).toEqual(plan);
});

test.each([
  ['in [2027]/a.csv', 'in [2027]/*.csv'],
  ['Program Files (x86)/{new}/a.csv', 'Program Files (x86)/{new}/**/*.csv'],
  ['[a]/!b/+(c)/a.csv', '[a]/!b/+(c)/?.csv'],
  ['in/2027/sent (old)/[x] a (1).csv', 'in/*/sent (old)/[x] * (1).csv'],
  ['in/a[1].csv', 'in/a[1].csv'],
  ['in [2027]/a.csv', 'in [2027]'],
  ['in [2027]/a.csv', 'in [2027]/'],
  ['in [2027]/a.csv', 'in \\[2027\\]/*.csv'],
  ['b/a.csv', '[abc]/*.(csv|tsv)'],
])('filesMapper finds %s by %s', async (name, pattern) => {
  const path = scratchFile('', name);
  expect((await map('filesMapper', { path: path.slice(0, -name.length) + pattern })).paths).toEqual([path]);
});

test('a glob that matches nothing is an error, unless that is allowed', async () => {
  const path = scratchFile(undefined, '*.csv');
  await expect(map('filesMapper', { path })).rejects.toMatchObject({ code: 'FILE_NOT_FOUND' });
  expect((await map('filesMapper', { path, allowEmpty: 'true' })).plan.partitions).toBe(0);
});
