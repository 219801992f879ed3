import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInThisContext } from 'node:vm';
import { codeOf, messageOf } from '../../../model/errors/errors.js';
import { stampOf } from '../project-files.js';
import { readText } from '../read-text.js';
import { compileAwaitingModule, compileModule, moduleVariables, type CompiledModule } from './compile-module.js';
import { ModuleError } from './module-error.js';
import { isPath } from './resolve-module.js';
import { registerScript } from './true-stacks.js';

/** How a running module gets at others. */
export interface Linker {
  require(specifier: string, importer: UserModule): unknown;
  import(specifier: string, importer: UserModule): Promise<unknown>;
}

/** One version of one of the user's files. It runs at most once. */
export class UserModule {
  /** The user's modules that it has imported so far. */
  readonly dependencies = new Set<UserModule>();
  /** What its import statements name: other modules of the user's, and the exports of packages. */
  readonly linked = new Map<string, unknown>();
  readonly commonJs: { exports: unknown } = { exports: {} };
  started = false;
  /** Settles when the top-level awaits are over. */
  finished: Promise<void> | undefined;
  failure: ModuleError | undefined;
  stamp: string | undefined;
  private readonly source: string;
  private compiled: CompiledModule | undefined;

  constructor(readonly file: string) {
    this.stamp = stampOf(file);
    try {
      this.source = readText(file);
      this.compiled = compileModule(file, this.source);
    } catch (error) {
      throw this.errorFor(error);
    }
  }

  /** A file that was only touched, or saved as it was, has not changed. */
  hasChanged(): boolean {
    const stamp = stampOf(this.file);
    if (stamp === this.stamp) return false;
    if (stamp === undefined || readText(this.file) !== this.source) return true;
    this.stamp = stamp;
    return false;
  }

  async compile(): Promise<CompiledModule> {
    this.compiled ??= await compileAwaitingModule(this.file, this.source);
    return this.compiled;
  }

  /** Runs it, up to its first top-level await, unless it has started already. */
  start(linker: Linker): void {
    if (this.failure) throw this.failure;
    if (this.started) return;
    if (!this.compiled) throw this.requiredTooEarly();
    this.started = true;
    try {
      const result = this.run(this.compiled, linker);
      if (this.compiled.awaits) this.finished = (result as Promise<void>).catch((error) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  /** `start` for a caller that cannot wait. */
  startNow(linker: Linker): void {
    if (!this.started && this.compiled?.awaits) throw this.requiredTooEarly();
    this.start(linker);
  }

  /** The error for an import statement of this module that could not be satisfied. */
  importError(specifier: string, cause: unknown): ModuleError {
    const index = this.source.split('\n').findIndex((text) => text.replaceAll("'", '"').includes(`"${specifier}"`));
    const reason = messageOf(cause).split('\n')[0] ?? '';
    const missing = codeOf(cause) === 'MODULE_NOT_FOUND' && reason.includes(`'${specifier}'`);
    const advice = isPath(specifier) ? 'there is no such file.' : 'it is not installed. Add it with npm install.';
    const message = `cannot import "${specifier}": ${missing ? advice : reason}`;
    const line = index < 0 ? undefined : index + 1;
    return new ModuleError({ file: this.file, line, code: 'MODULE_IMPORT', message }, missing ? undefined : { cause });
  }

  private run({ code, sourceMap, strict, awaits }: CompiledModule, linker: Linker): unknown {
    const { file, commonJs } = this;
    const native = createRequire(file);
    const require = Object.assign((specifier: string) => linker.require(specifier, this), native);
    const importLater = (specifier: string): Promise<unknown> => linker.import(specifier, this);
    const url = pathToFileURL(file).href;
    const meta = {
      url,
      filename: file,
      dirname: dirname(file),
      resolve: (target: string) => new URL(isPath(target) ? target : pathToFileURL(native.resolve(target)), url).href,
      publish: (exports: object) => {
        commonJs.exports = Object.defineProperty(exports, '__esModule', { value: true });
        return exports;
      },
    };
    // The inner function lets a module declare a `__dirname` or `require` of its own.
    const head = `(${moduleVariables}) => ${awaits ? 'async ' : ''}function () {${strict ? '"use strict";' : ''}`;
    const script = { filename: registerScript(file, sourceMap), lineOffset: -1 };
    const bind = runInThisContext(`${head}\n${code}\n}`, script) as (...variables: unknown[]) => () => unknown;
    const body = bind(commonJs.exports, require, commonJs, file, meta.dirname, meta, importLater, require);
    return body.call(commonJs.exports);
  }

  private fail(error: unknown): never {
    this.failure = this.errorFor(error);
    throw this.failure;
  }

  private errorFor(cause: unknown): ModuleError {
    if (cause instanceof ModuleError) return cause;
    const frame = cause instanceof Error ? cause.stack?.split(`${this.file}:`)[1] : undefined;
    const line = Number.parseInt(frame ?? '') || undefined;
    const message = `loading this module failed: ${messageOf(cause)}`;
    return new ModuleError({ file: this.file, line, code: 'MODULE_FAILED', message }, { cause });
  }

  private requiredTooEarly(): ModuleError {
    const message = 'this module has a top-level await, so it cannot be required. Load it with import.';
    return new ModuleError({ file: this.file, code: 'MODULE_IMPORT', message });
  }
}
