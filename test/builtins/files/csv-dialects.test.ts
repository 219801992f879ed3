import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { itemsOf, readFrom, readInRanges, scratchFile, writeAll, type Properties } from './artifact-harness.js';

const read = (content: string, properties?: Properties) => itemsOf('csvReader', content, properties);
const valuesOf = async (content: string, properties?: Properties) =>
  (await read(content, properties)).map((item) => Object.values(item as object));

describe('quote and escape', () => {
  const films = 'id\ttitle\tyear\n1\t"Open ended\t1940\n2\tPlain\t1950\n3\tSingle 12"\t1960\n';

  test('quote="none" keeps quotes as text', async () => {
    expect(await read(`${films}4\t"Big" teacher\t1970\n`, { quote: 'none' })).toMatchObject(
      ['"Open ended', 'Plain', 'Single 12"', '"Big" teacher'].map((title) => ({ title })),
    );
  });

  test('whole rows that two quotes join are a warning, unless the quote is stated', async () => {
    const path = scratchFile(films);
    expect((await readFrom('csvReader', { path })).warnings).toMatchObject([{ code: 'ROWS_MERGED', line: 2 }]);
    expect((await readFrom('csvReader', { path, quote: '"' })).warnings).toEqual([]);
    expect((await readFrom('csvReader', { path: scratchFile('id,note\n1,"a\nb"\n') })).warnings).toEqual([]);
  });

  test.each<[string, unknown[], Properties]>([
    ["'x,\n''y''',\"z", ["x,\n'y'", '"z'], { quote: "'" }],
    ['$x$$$,y', ['x$', 'y'], { quote: '$' }],
    ['"say \\"hi\\", ""Bo""","C:\\\\"', ['say "hi", "Bo"', 'C:\\'], { escape: '\\' }],
    ['x\\,"y,one\\\ntwo', ['x,"y', 'one\ntwo'], { escape: '\\' }],
    ['"C:\\temp",\\N', ['C:\\temp', null], { escape: '\\', nullValue: '\\N' }],
    ['x\\ty\\n,\\\\N', ['x\ty\n', '\\N'], { quote: 'none', escape: 'backslash', nullValue: '\\N' }],
    ['"x""y",\\', ['x"y', '\\'], { escape: '"' }],
  ])('%j is %j with %j', async (record, values, properties) => {
    expect(await valuesOf(`a,b\n${record}\n1,2\n`, properties)).toEqual([values, ['1', '2']]);
  });

  test('an error about a quote names the property that may settle it', async () => {
    await expect(read('a,b\n1,"say \\"hi\\""\n')).rejects.toThrow(/:2: .*"escape"/);
    await expect(read('a\tb\n1\t"Big" teacher\n')).rejects.toThrow(/:2: .*"quote" to none/);
  });

  test.each<Properties>([{ quote: 'double' }, { escape: 'é' }, { quote: ';', delimiter: ';' }])(
    '%j is refused',
    async (properties) => {
      await expect(read('a\n', properties)).rejects.toMatchObject({ code: 'INVALID_PROPERTY' });
    },
  );

  test('escaped text is read back, also in ranges that a mapper cut without knowing the dialect', async () => {
    const cell = fc.string({ unit: fc.constantFrom(...'a é,"\'\\\n') });
    const rows = fc.array(fc.tuple(cell, fc.boolean()), { minLength: 1 });
    const property = fc.asyncProperty(rows, async (written) => {
      const lines = written.map(([text, quoted], id) =>
        quoted ? `${id},'${text.replace(/['\\]/g, '\\$&')}'` : `${id},${text.replace(/[,'\\\n]/g, '\\$&')}`,
      );
      const file = { path: scratchFile(`id,text\n${lines.join('\n')}`), delimiter: ',', quote: "'", escape: '\\' };
      const items = written.map(([text], id) => ({ id: `${id}`, text }));
      expect((await readFrom('csvReader', file)).items).toEqual(items);
      expect(await readInRanges('csvReader', file, { partitions: '4', delimiter: ',' })).toEqual(items);
    });
    await fc.assert(property, { seed: 5, numRuns: 40 });
  });
});

describe('empty cells', () => {
  const content = 'id,email,note\n1,,""\n2,"",\n';

  test('are empty text by default', async () => {
    expect(await valuesOf(content)).toEqual([
      ['1', '', ''],
      ['2', '', ''],
    ]);
  });

  test('are null with nullValue="", unless they are quoted', async () => {
    expect(await valuesOf(content, { nullValue: '' })).toEqual([
      ['1', null, ''],
      ['2', '', null],
    ]);
  });

  test('are null in a column of the type text, unless the file has another word for null', async () => {
    expect(await read(content, { types: 'email:text' })).toMatchObject([{ email: null }, { email: '', note: '' }]);
    expect(await read(content, { types: 'email:text', nullValue: 'NA' })).toMatchObject([{ email: '' }, { email: '' }]);
  });

  test('are a warning with nullValue="" when a row has nothing else', async () => {
    const path = scratchFile('a,b\n1,2\n\n,\n,\n');
    const { warnings } = await readFrom('csvReader', { path, nullValue: '' });
    expect(warnings).toMatchObject([{ code: 'EMPTY_ROW_SKIPPED', line: 4 }]);
    expect((await readFrom('csvReader', { path })).warnings).toEqual([]);
  });

  test('are written apart from empty text with nullValue=""', async () => {
    const path = await writeAll('csvWriter', [[{ a: null, b: '', c: 'x' }]], { nullValue: '' });
    expect(readFileSync(path, 'utf8')).toBe('a,b,c\n,"",x\n');
  });

  test('stand in for what a line lacks with shortLines="pad"', async () => {
    const short = 'id,name,age\n1\n2,Bo\n3,Al,7\n';
    await expect(read(short)).rejects.toThrow(/:2: .*"shortLines"/);
    expect(await valuesOf(short, { shortLines: 'pad', types: 'age:integer' })).toEqual([
      ['1', '', null],
      ['2', 'Bo', null],
      ['3', 'Al', 7],
    ]);
  });
});

test('the formula guard is undone on request, and is otherwise a warning', async () => {
  const items = ['=1+1', "'=1+1", "''@x", "'quoted'", "'-5", '-5', '\tx'].map((text) => ({ '+key': text, n: '1' }));
  const path = await writeAll('csvWriter', [items]);
  expect(await readFrom('csvReader', { path, escapeFormulas: 'true' })).toMatchObject({ items, warnings: [] });
  expect((await readFrom('csvReader', { path })).warnings).toMatchObject([{ code: 'FORMULA_GUARD_KEPT', line: 1 }]);
});

test('a decimal comma that comes late puts an earlier 1.234 in doubt, also after a restart', async () => {
  const file = { path: scratchFile(`id\tsum\n1\t1.234\n${'2\t5\n'.repeat(200)}3\t12,5\n`), types: 'sum:decimal' };
  const { checkpoint } = await readFrom('csvReader', file, null, 50);
  for (const from of [null, checkpoint]) {
    await expect(readFrom('csvReader', file, from)).rejects.toThrow(/:203: .*"1\.234".*"decimalSeparator"/);
  }
});
