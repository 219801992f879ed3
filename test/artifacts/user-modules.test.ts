import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { artifactProject, returning } from './artifact-project.js';

async function stackOf(work: Promise<unknown>): Promise<string> {
  return work.then(String, (error: Error) => error.stack ?? '');
}

describe('loading without a build step', () => {
  test.each(['module', 'commonjs'])('TypeScript works in a %s project', async (type) => {
    const { run } = artifactProject({
      'package.json': JSON.stringify({ type }),
      'lib/colour.ts': 'export enum Colour { Red = "red" }\nexport interface Shape {}',
      'lib/data.json': '\uFEFF{"n": 2}',
      'lib/old.cjs': 'try { require("optional"); } catch {}\nmodule.exports = () => require("./colour").Colour.Red;',
      'jobs/A.ts': `#!/usr/bin/env node
        import { ArtifactContext, BatchRuntimeError } from 'batchwright';
        import path, { basename } from 'node:path';
        import { createRequire } from 'node:module';
        import { Colour, Shape } from '../lib/colour.js';
        import data from '../lib/data.json' with { type: 'json' };
        import old from '../lib/old.cjs';
        const require = createRequire(import.meta.url);
        const __dirname = path.dirname(import.meta.filename);
        const loud = (method: any, _: ClassMethodDecoratorContext) => () => method().toUpperCase();
        export default class A {
          size = this.context.properties.size;
          constructor(private readonly context: ArtifactContext) {}
          @loud word() { return 'hi'; }
          async process() {
            const later = await import('../lib/colour.js');
            return [this.size, Colour.Red, data.n, old(), this.word(), basename(__dirname), later.Colour === Colour,
              new BatchRuntimeError('X', '').code, require('node:path') === path];
          }
        }`,
    });
    expect(await run('A')).toEqual(['3', 'red', 2, 'red', 'HI', 'jobs', true, 'X', true]);
  });

  test("follows tsconfig.json's paths and experimental decorators", async () => {
    const { run } = artifactProject({
      'tsconfig.json':
        '{ // comment\n"compilerOptions": { "experimentalDecorators": true, "paths": { "@/*": ["./src/*"] } } }',
      'src/tag.ts': 'export const tag = (target: any, key: string) => { target.tagged = key; };',
      'jobs/A.ts': `import { tag } from '@/tag';\nexport default class {\n @tag process() { return (this as any).tagged; } }`,
    });
    expect(await run('A')).toBe('process');
  });

  test('imports ES and CommonJS packages', async () => {
    const { run } = artifactProject({
      'node_modules/esm/package.json': '{"type":"module","exports":{"import":"./main.js"}}',
      'node_modules/esm/main.js': 'export default await "esm"; export let count = 0; export const add = () => ++count;',
      'node_modules/cjs/index.js': 'module.exports = Object.fromEntries([["hidden", "cjs"]]);',
      'node_modules/cjs/sub.js': 'module.exports = () => "sub";',
      'node_modules/built/index.js':
        'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = "built";',
      'jobs/A.mjs': `import esm, { add, count } from 'esm'; import { hidden } from 'cjs'; import sub from 'cjs/sub';
        import built from 'built';
        ${returning('[esm, add(), count, hidden, sub(), built, (await import("esm")).default]')}`,
    });
    expect(await run('A')).toEqual(['esm', 1, 1, 'cjs', 'sub', 'built', 'esm']);
  });

  test('a top-level await finishes before importers run, once for simultaneous loads', async () => {
    const { run } = artifactProject({
      'jobs/slow.ts': `import { setImmediate } from 'node:timers/promises'; import base, { next } from './base.mjs';
        export const value: number = base + next() + await setImmediate(10) + (await import('./base.mjs')).default;`,
      'jobs/base.mjs': 'let runs = 0; export const next = () => ++runs; export default 100;',
      'jobs/A.ts': `import { value } from './slow.js'; const seen = value;\n${returning('seen')}`,
      'jobs/B.ts': `import { value } from './slow.js'; const seen = await value;\n${returning('seen')}`,
    });
    expect(await Promise.all(['A', 'B', 'A', 'B'].map(run))).toEqual([211, 211, 211, 211]);
  });

  test('modules may import each other', async () => {
    const { run } = artifactProject({
      'jobs/A.ts': `import { both } from './b.js'; export function a() { return 'a'; }\n${returning('both()')}`,
      'jobs/b.ts': `import A, { a } from './A.js'; const early = a(); export const both = () => early + typeof A;`,
    });
    expect(await run('A')).toBe('afunction');
  });

  test('reads sources with a byte-order mark, CRLF, UTF-16 or a Western code page', async () => {
    const source = `\r\n${returning('"blå"', 'export class NAME')}`;
    const { run } = artifactProject({
      'jobs/1.ts': `\uFEFF${source.replace('NAME', 'A')}`,
      'jobs/2.ts': Buffer.from(`\uFEFF${source.replace('NAME', 'B')}`, 'utf16le'),
      'jobs/3.js': Buffer.from(source.replace('NAME', 'C'), 'latin1'),
    });
    expect(await Promise.all(['A', 'B', 'C'].map(run))).toEqual(['blå', 'blå', 'blå']);
  });

  test('an import that fails is reported at its line, and works once it is mended', async () => {
    const { run, write } = artifactProject({
      'jobs/A.ts': `\nimport { x } from './x.js';\n${returning('x')}`,
      'jobs/B.ts': `\n\nimport 'absent';\n${returning('1')}`,
    });
    await expect(run('A')).rejects.toThrow('jobs/A.ts:2: cannot import "./x.js": there is no such file.');
    await expect(run('B')).rejects.toThrow('jobs/B.ts:3: cannot import "absent": it is not installed.');
    write({ 'jobs/x.ts': 'type T = 1;\nthrow new Error("early");' });
    await expect(run('A')).rejects.toThrow('jobs/x.ts:2: loading this module failed: early');
    write({ 'jobs/x.ts': 'export const x = 5;' });
    expect(await run('A')).toBe(5);
  });
});

describe('a stack trace', () => {
  const thrower = (first: string): string =>
    `${first}
/** A comment
 * of several lines. */
interface Row {
  id: number;
}
enum Kind { A, B }
const same = (method: any) => method;
export default class Thrower {
  constructor(
    private readonly context: unknown,
  ) {}

  process(): Row {
    const text = \`a
      b\`;
    throw new Error(text + Kind.A);
  }
  @same other() {}
}`.replaceAll('\n', '\r\n');

  test.each(['', 'await 1;'])('starts with the true line and column, after %j', async (first) => {
    const { run, jobsDir } = artifactProject({ 'jobs/Thrower.ts': thrower(first) });
    const frames = (await stackOf(run('Thrower'))).split('\n    at ');
    expect(frames[1]).toContain(`Thrower.process (${join(jobsDir, 'Thrower.ts')}:17:11)`);
  });

  test('of an execution under way keeps the lines of the version that it runs', async () => {
    const { create, run, write } = artifactProject({ 'jobs/Thrower.ts': thrower('') });
    const old = await create('Thrower');
    write({ 'jobs/Thrower.ts': thrower('\n\n') });
    expect(await stackOf(run('Thrower'))).toContain('Thrower.ts:19:');
    expect(await stackOf((async () => old.process())())).toContain('Thrower.ts:17:');
  });
});

describe('reloading', () => {
  const counting = (extension: string) => ({
    [`lib/state.${extension}`]: 'let n = 0; export const next = () => ++n;',
    [`jobs/A.${extension}`]: `import { next } from '../lib/state.${extension}';\n${returning('next()')}`,
    [`jobs/B.${extension}`]: `import { next } from '../lib/state.${extension}';\n${returning('next()')}`,
  });

  test.each(['ts', 'mjs', 'js'])('state is shared until its own .%s module changes', async (extension) => {
    const files = counting(extension);
    const { run, write } = artifactProject(files);
    expect([await run('A'), await run('B'), await run('A')]).toEqual([1, 2, 3]);
    write({ [`jobs/A.${extension}`]: files[`jobs/A.${extension}`]!.replace('next();', '-next();') });
    expect([await run('A'), await run('B')]).toEqual([-4, 5]);
    write({ [`lib/state.${extension}`]: 'let n = 100; export const next = () => ++n;' });
    expect([await run('B'), await run('A')]).toEqual([101, -102]);
  });

  test('a class keeps its identity when its file is only touched', async () => {
    const { create, jobsDir } = artifactProject(counting('ts'));
    const before = await create('A');
    utimesSync(join(jobsDir, 'A.ts'), 1, 1);
    expect((await create('A')).constructor).toBe(before.constructor);
  });

  test('sees a new, a moved and a removed class at once', async () => {
    const { run, write, remove } = artifactProject({});
    await expect(run('A')).rejects.toThrow('is not a class');
    write({ 'jobs/A.cjs': returning('1', 'module.exports = class') });
    expect(await run('A')).toBe(1);
    remove('jobs/A.cjs');
    write({ 'jobs/sub/A.ts': returning('2') });
    expect(await run('A')).toBe(2);
    remove('jobs/sub');
    await expect(run('A')).rejects.toThrow('is not a class');
  });
});
