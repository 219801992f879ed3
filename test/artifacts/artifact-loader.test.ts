import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { exportedNames } from '../../src/artifacts/loading/exported-names.js';
import type { Problem } from '../../src/model/errors/errors.js';
import { artifactProject, context, returning } from './artifact-project.js';

const batchXml = (refs: string): string =>
  `<batch-artifacts xmlns="https://jakarta.ee/xml/ns/jakartaee">\n${refs}\n</batch-artifacts>`;
const installed = {
  'node_modules/kit/package.json': '{"type":"module","exports":{".":{"import":"./main.js"}}}',
  'node_modules/kit/main.js': returning('"kit"') + returning('"named"', 'export class Named'),
};

describe('resolving a ref', () => {
  test('asks the factory, then batch.xml, then the jobs folder, then the built-ins', async () => {
    let fromFactory: object | undefined = { process: () => 'factory' };
    const { run, remove } = artifactProject(
      {
        'jobs/META-INF/batch.xml': batchXml('<ref id="csvReader" class="com.acme.Mapped"/>'),
        'jobs/Mapped.ts': returning('"mapped"'),
        'jobs/CsvReader.ts': returning('"folder"'),
      },
      { artifactFactory: async () => fromFactory },
    );
    expect(await run('csvReader')).toBe('factory');
    fromFactory = undefined;
    expect(await run('csvReader')).toBe('mapped');
    remove('jobs/META-INF');
    expect(await run('csvReader')).toBe('folder');
    remove('jobs/CsvReader.ts');
    expect(await run('csvReader')).toBe('built-in');
  });

  test.each([
    ['MyBatchlet.ts', returning('1')],
    ['deep/er/my-batchlet.mts', returning('1', 'export default class MyBatchlet')],
    ['all.js', returning('1', 'export class MyBatchlet')],
    ['all.mjs', `${returning('1', 'class Inner')}export {\n Inner as MyBatchlet,\n};`],
    ['all.ts', `${returning('1', 'class MyBatchlet')}export default MyBatchlet;`],
    ['all.ts', returning('1', 'export const MyBatchlet = class')],
    ['MyBatchlet.cjs', returning('1', 'module.exports = class')],
    ['all.cjs', `${returning('1', 'class MyBatchlet')}module.exports = { other: {}, MyBatchlet };`],
    ['all.js', returning('1', 'exports.MyBatchlet = class')],
  ])('finds a class by each Java spelling in %s: %s', async (file, source) => {
    const { run } = artifactProject({ [`jobs/${file}`]: source });
    for (const ref of ['MyBatchlet', 'myBatchlet', 'com.acme.MyBatchlet', 'com.acme.Outer$MyBatchlet']) {
      expect(await run(ref)).toBe(1);
    }
  });

  test('finds paths from the project, then from the jobs folder, and packages', async () => {
    const { run } = artifactProject({
      ...installed,
      'lib/x.ts': returning('"project"', 'export class Name'),
      'jobs/lib/x.ts': returning('"jobs"', 'export class Name'),
      'jobs/lib/y.ts': returning('"jobs"'),
      'jobs/batch.xml': batchXml('<ref id="short" class="./lib/x.ts#Name"/>'),
    });
    const refs = ['./lib/x.ts#Name', 'lib/x.js', './lib/y', 'short', 'kit', 'kit#Named'];
    expect(await Promise.all(refs.map(run))).toEqual(['project', 'project', 'jobs', 'project', 'kit', 'named']);
    await expect(run('./lib/x.ts#Nmae')).rejects.toThrow('Did you mean "Name"?');
  });

  test('finds a class that the jobs folder only re-exports, and is not confused by a barrel', async () => {
    const { run } = artifactProject({
      'lib/far.ts': returning('"far"', 'export class Far'),
      'jobs/near.ts': returning('"near"', 'export class Near'),
      'jobs/near.js': returning('"stale build"', 'export class Near'),
      'jobs/index.ts': `export * from '../lib/far.js'; export { Near } from './near.js';`,
    });
    expect([await run('Far'), await run('Near')]).toEqual(['far', 'near']);
  });

  test('names both files of an ambiguous ref, unless its Java package tells them apart', async () => {
    const { run } = artifactProject({ 'jobs/a/Load.ts': returning('"a"'), 'jobs/com/b/Load.ts': returning('"b"') });
    await expect(run('Load')).rejects.toThrow(/jobs\/a\/Load.ts or in jobs\/com\/b\/Load.ts/);
    expect(await run('com.b.Load')).toBe('b');
  });

  test('says what to do about an unknown ref', async () => {
    const { run, loader } = artifactProject({ 'jobs/Archive.ts': returning('1'), 'jobs/x.ts': 'class Shy {}' });
    await expect(run('Archiev')).rejects.toMatchObject({ code: 'ARTIFACT_NOT_FOUND' });
    expect(await loader.problemWith('Archiev')).toContain('Did you mean "Archive"?');
    expect(await loader.problemWith('Shy')).toContain('jobs/x.ts does not export it');
    for (const ref of ['constructor', 'events', '', './nothing.ts', 'data:text/javascript,export default class {}']) {
      await expect(run(ref)).rejects.toMatchObject({ code: 'ARTIFACT_NOT_FOUND' });
    }
  });

  test('a ref limited to names loads no path and no package', async () => {
    const { loader } = artifactProject({ ...installed, 'lib/x.ts': returning('1'), 'jobs/Own.ts': returning('1') });
    for (const ref of ['./lib/x.ts', 'lib/x', 'kit', 'kit#Named', 'Own.ts']) {
      await expect(loader.create(ref, context, { namedOnly: true })).rejects.toMatchObject({
        code: 'ARTIFACT_NOT_FOUND',
      });
      expect(await loader.has(ref)).toBe(false);
    }
    expect(await loader.create('own', context, { namedOnly: true })).toHaveProperty('process');
    expect([await loader.has('own'), await loader.has('csvReader')]).toEqual([true, true]);
  });

  test("a constructor's error passes through, and checking a ref constructs nothing", async () => {
    const { run, loader } = artifactProject({
      'jobs/A.ts': 'export default class { constructor() { throw new RangeError("no"); } }',
    });
    expect(await loader.problemWith('A')).toBeUndefined();
    await expect(run('A')).rejects.toBeInstanceOf(RangeError);
  });

  test('with a factory, any ref may be good', async () => {
    const { loader } = artifactProject({}, { artifactFactory: () => undefined });
    expect(await loader.problemWith('Anything')).toBeUndefined();
  });
});

describe('a faulty file', () => {
  test('does not affect other refs, and unrelated modules are never run', async () => {
    const loud = '(globalThis as any).ranByMistake = true;\n';
    const { run } = artifactProject({
      'jobs/Good.ts': returning('1'),
      'jobs/Broken.ts': 'export default class {\n\n  process( {\n',
      'jobs/script.ts': `${loud}import Good from './Good.js'; new Good();\n// export class Good {}`,
      'jobs/Good.test.ts': `${loud}export class Good {}`,
      'jobs/.old/Good.ts': loud,
      'jobs/node_modules/Good.ts': loud,
    });
    expect(await run('Good')).toBe(1);
    await expect(run('Broken')).rejects.toThrow(/^jobs\/Broken.ts:4: this module does not compile/);
    await expect(run('Missing')).rejects.toThrow('Missing');
    expect(globalThis).not.toHaveProperty('ranByMistake');
  });

  test('batch.xml fails only the refs that it mentions', async () => {
    const { run, write } = artifactProject({
      'jobs/Good.ts': returning('1'),
      'jobs/batch.xml': batchXml('<ref id="a" class="Good">'),
    });
    expect(await run('Good')).toBe(1);
    await expect(run('a')).rejects.toThrow(/^jobs\/batch.xml:\d/);
    write({ 'jobs/batch.xml': batchXml('<ref id="a" class="Good"/>\n<ref id="b"/>\n<ref id="c" class="God"/>') });
    expect(await run('a')).toBe(1);
    await expect(run('b')).rejects.toThrow('jobs/batch.xml:3:');
    await expect(run('c')).rejects.toThrow(/jobs\/batch.xml:4 maps .* Did you mean "Good"/);
  });

  test('is reported when classes are listed, and only files with the word are run', async () => {
    const { loader } = artifactProject({
      'jobs/nightly.ts': 'export default class { static schedules = []; }',
      'jobs/bad.ts': '// schedules\nthrow new Error("boom");',
      'jobs/other.ts': 'throw new Error("not run");',
    });
    const problems: Problem[] = [];
    const classes = await loader.classes('schedules', (problem) => problems.push(problem));
    expect(classes).toMatchObject([{ name: 'nightly', file: 'jobs/nightly.ts' }]);
    expect(problems).toMatchObject([{ file: 'jobs/bad.ts', line: 2, code: 'MODULE_FAILED' }]);
  });

  test('damaged source gives the scan for names only identifiers', () => {
    const pieces = [
      'export ',
      'default ',
      'class ',
      '{',
      '}',
      ',',
      ' as ',
      '/*',
      '*/',
      '//',
      '\n',
      '@a(',
      'Név',
      'module.exports = ',
    ];
    fc.assert(
      fc.property(fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string()), { maxLength: 80 }), (parts) => {
        for (const name of exportedNames(parts.join('')).names) expect(name).toMatch(/^[\p{ID_Continue}$]+$/u);
      }),
      { seed: 352 },
    );
  });
});
