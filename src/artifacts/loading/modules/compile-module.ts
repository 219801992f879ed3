import type * as Esbuild from 'esbuild';
import { createRequire } from 'node:module';
import { basename, extname } from 'node:path';
import { readCached, writeCached } from './compile-cache.js';
import { ModuleError } from './module-error.js';
import { usesExperimentalDecorators } from './tsconfig.js';
import { ownFile } from '../../../process/package-path.js';

/** A module as the body of a function that is given `moduleVariables`. */
export interface CompiledModule {
  readonly code: string;
  readonly sourceMap: string;
  /** The specifiers of its import statements, in order. */
  readonly imports: readonly string[];
  readonly strict: boolean;
  /** It has a top-level await, so the function is async. */
  readonly awaits: boolean;
}

export const moduleVariables = 'exports, require, module, __filename, __dirname, __meta, __import, __require';

/** Raise it when the compiled form changes, so that what is cached is not used. */
const formatVersion = 1;
const mayHaveDecorator = /(?:^|[(,{;]|export)\s{0,80}@[\p{L}_$]/mu;
const require = createRequire(ownFile);

/** Compiles a module to CommonJS. Undefined when it has a top-level await, which takes `compileAwaitingModule`. */
export function compileModule(file: string, source: string): CompiledModule | undefined {
  const options = optionsFor(file, source);
  const key = cacheKey(options);
  const cached = readCached<CompiledModule>(key);
  if (cached) return cached;
  try {
    const result = esbuild().buildSync({ ...options, format: 'cjs' });
    const strict = Object.values(result.metafile?.inputs ?? {}).some(({ format }) => format === 'esm');
    return store(key, result, { imports: strict ? importStatements(options) : [], strict, awaits: false });
  } catch (error) {
    if (errorsOf(error).some(({ text }) => text.startsWith('Top-level await'))) return undefined;
    throw compileError(file, error);
  }
}

/**
 * Only ES output may have a top-level await. Bundling the module between stubs, one for each import and one that takes
 * its exports, gives ES output without an import or export statement, which is a valid body for an async function.
 */
export async function compileAwaitingModule(file: string, source: string): Promise<CompiledModule> {
  const options = optionsFor(file, source);
  const imports: string[] = [];
  const stubs = (build: Esbuild.PluginBuild): void => {
    build.onResolve({ filter: /./ }, ({ path, namespace, kind }) => {
      if (namespace !== 'source') return { path, namespace: 'source' };
      if (kind !== 'import-statement') return { path, external: true };
      imports.push(path);
      return { path: encodeURIComponent(path).replaceAll('.', '%2E'), namespace: 'import' };
    });
    build.onLoad({ filter: /./, namespace: 'source' }, () => ({ contents: source, loader: options.stdin?.loader }));
    build.onLoad({ filter: /./, namespace: 'import' }, ({ path }) => ({
      contents: `module.exports = __require(${JSON.stringify(decodeURIComponent(path))});`,
    }));
  };
  const contents = `import * as all from 'source'; __meta.publish(all);`;
  const plugins = [{ name: 'stubs', setup: stubs }];
  try {
    const result = await esbuild().build({ ...options, stdin: { contents }, format: 'esm', bundle: true, plugins });
    return store(cacheKey(options), result, { imports, strict: true, awaits: true });
  } catch (error) {
    throw compileError(file, error);
  }
}

function optionsFor(file: string, source: string): Esbuild.BuildOptions {
  const extension = extname(file);
  const loader = extension === '.json' ? 'json' : extension.endsWith('ts') ? 'ts' : 'js';
  const experimentalDecorators = loader === 'ts' && mayHaveDecorator.test(source) && usesExperimentalDecorators(file);
  return {
    // The file's name is what a stack trace calls an anonymous default export.
    stdin: { contents: source.replace(/^#!/, '//'), loader, sourcefile: basename(file, extension) },
    // Assigned rather than defined fields can read a parameter property: `size = this.context.properties.size`.
    tsconfigRaw: { compilerOptions: { experimentalDecorators, useDefineForClassFields: false } },
    define: { 'import.meta': '__meta' },
    supported: { 'dynamic-import': false },
    target: 'node20.19',
    keepNames: true,
    sourcemap: 'external',
    sourcesContent: false,
    outfile: 'module.js',
    write: false,
    metafile: true,
    logLevel: 'silent',
  };
}

/** In CommonJS output an import looks like any `require`, which may be conditional, so this asks for ES output. */
function importStatements(options: Esbuild.BuildOptions): string[] {
  const { metafile } = esbuild().buildSync({ ...options, format: 'esm' });
  const imports = Object.values(metafile?.outputs ?? {}).flatMap((output) => output.imports);
  return imports.filter(({ kind }) => kind === 'import-statement').map(({ path }) => path);
}

function store(
  key: string,
  { outputFiles = [] }: Esbuild.BuildResult,
  facts: Omit<CompiledModule, 'code' | 'sourceMap'>,
): CompiledModule {
  const output = (suffix: string): string => outputFiles.find(({ path }) => path.endsWith(suffix))?.text ?? '';
  const compiled = { ...facts, code: withDynamicImports(output('.js')), sourceMap: output('.map') };
  writeCached(key, compiled);
  return compiled;
}

/** esbuild turns `import()` into a `require`, which cannot load every ES module. The padding keeps the columns. */
function withDynamicImports(code: string): string {
  return code.replace(/Promise\.resolve\(\)\.then\(\(\) => __toESM\d*\(_{0,2}require\d*\(/g, (call) =>
    'Promise.resolve().then(() => (__import('.padEnd(call.length),
  );
}

function cacheKey(options: Esbuild.BuildOptions): string {
  return JSON.stringify([formatVersion, options]);
}

function errorsOf(failure: unknown): Esbuild.Message[] {
  return (failure as Partial<Esbuild.BuildFailure>).errors ?? [];
}

function compileError(file: string, failure: unknown): unknown {
  const [first] = errorsOf(failure);
  if (!first) return failure;
  const message = `this module does not compile: ${first.text}`;
  return new ModuleError({ file, line: first.location?.line, code: 'MODULE_SYNTAX', message });
}

function esbuild(): typeof Esbuild {
  return require('esbuild') as typeof Esbuild;
}
