import { realpathSync } from 'node:fs';
import { codeOf } from '../../../model/errors/errors.js';
import { asUserModule } from '../../../process/process-guard.js';
import { importPackage, namespaceOf, requirePackage, type Exports } from './import-package.js';
import { findSource, resolveSource } from './resolve-module.js';
import { mappedPaths } from './tsconfig.js';
import { UserModule, type Linker } from './user-module.js';
import { ModuleError } from './module-error.js';
import { isBundled, unbundleAdvice } from '../../../process/package-path.js';

/** A module with up to this many files is checked in full at each use, and a larger one at most once an interval. */
const filesCheckedEachTime = 8;
const checkInterval = 100;

interface Loaded {
  readonly module: UserModule;
  readonly exports: Exports;
  checkedAt: number;
}

/**
 * Loads the user's own files, each once, and again after a change to it or to anything that it imports. Node cannot do
 * this, since it never lets go of an ES module. Packages are left to Node.
 */
class ModuleGraph implements Linker {
  private readonly modules = new Map<string, UserModule>();
  private readonly loaded = new Map<string, Loaded>();

  /** The exports of the file as it is now. Rejects with a ModuleError. */
  async load(file: string): Promise<Exports> {
    if (isBundled) throw cannotLoadInBundle(file);
    const real = realpathSync.native(file);
    const known = this.loaded.get(real);
    if (known && this.isCurrent(known)) return known.exports;
    // A shared module may have changed since another artifact loaded it.
    for (const module of this.modules.values()) if (module.failure || module.hasChanged()) this.forget(module);
    const module = this.moduleAt(real);
    const exports = await asUserModule(() => this.evaluate(module));
    if (this.modules.get(real) === module) this.loaded.set(real, { module, exports, checkedAt: performance.now() });
    return exports;
  }

  /** Each file that has been read, as it was then. */
  stamps(): Record<string, string | null> {
    return Object.fromEntries([...this.modules].map(([file, { stamp }]) => [file, stamp ?? null]));
  }

  require(specifier: string, importer: UserModule): unknown {
    const target = importer.linked.get(specifier) ?? this.dependency(resolveSource(specifier, importer.file), importer);
    if (!(target instanceof UserModule)) return target ?? requirePackage(specifier, importer.file);
    target.startNow(this);
    return target.commonJs.exports;
  }

  async import(specifier: string, importer: UserModule): Promise<unknown> {
    const target = await this.resolve(specifier, importer);
    return target instanceof UserModule ? this.evaluate(target) : target;
  }

  private async evaluate(module: UserModule): Promise<Exports> {
    await this.prepareImports(module, new Set());
    module.start(this);
    await module.finished;
    return namespaceOf(module.commonJs.exports);
  }

  /**
   * Runs what a module imports, in order, and says whether that was all of it. The members of an import cycle are left
   * to start each other, because compiled code must find the exports of its importer declared.
   */
  private async prepareImports(module: UserModule, visited: Set<UserModule>): Promise<boolean> {
    if (module.started) return true;
    if (visited.has(module)) return false;
    visited.add(module);
    let complete = true;
    for (const specifier of (await module.compile()).imports) {
      const target = await this.resolve(specifier, module);
      module.linked.set(specifier, target);
      if (!(target instanceof UserModule)) continue;
      if (await this.prepareImports(target, visited)) {
        target.start(this);
        await target.finished;
      } else complete = false;
    }
    return complete;
  }

  private async resolve(specifier: string, importer: UserModule): Promise<UserModule | Exports> {
    const own = this.dependency(resolveSource(specifier, importer.file), importer);
    try {
      return own ?? (await importPackage(specifier, importer.file));
    } catch (error) {
      const paths = codeOf(error) === 'MODULE_NOT_FOUND' ? mappedPaths(specifier, importer.file) : [];
      const mapped = this.dependency(paths.map(findSource).find(Boolean), importer);
      if (!mapped) throw importer.importError(specifier, error);
      return mapped;
    }
  }

  private dependency(file: string | undefined, importer: UserModule): UserModule | undefined {
    if (file === undefined) return undefined;
    const module = this.moduleAt(file);
    importer.dependencies.add(module);
    return module;
  }

  private moduleAt(file: string): UserModule {
    const module = this.modules.get(file) ?? new UserModule(file);
    this.modules.set(file, module);
    return module;
  }

  private isCurrent(loaded: Loaded): boolean {
    const reached = new Set([loaded.module]);
    for (const module of reached) for (const dependency of module.dependencies) reached.add(dependency);
    const now = performance.now();
    if (reached.size > filesCheckedEachTime && now - loaded.checkedAt < checkInterval) {
      return !loaded.module.hasChanged();
    }
    loaded.checkedAt = now;
    return ![...reached].some((module) => module.hasChanged());
  }

  /** Drops a module and all that import it. Executions under way keep the versions that they hold. */
  private forget(stale: UserModule): void {
    this.modules.delete(stale.file);
    this.loaded.delete(stale.file);
    for (const module of this.modules.values()) if (module.dependencies.has(stale)) this.forget(module);
  }
}

/** One for the process, like Node's own, so that the configuration file and all artifacts share what they import. */
export const userModules = new ModuleGraph();

/** The file's own import of batchwright would get a second copy, whose classes and symbols are not this one's. */
function cannotLoadInBundle(file: string): ModuleError {
  const remedy = `Import it in the application and give it to createRuntime, or ${unbundleAdvice}.`;
  return new ModuleError({
    file,
    code: 'NOT_IN_BUNDLE',
    message: `a bundled batchwright loads no files of code. ${remedy}`,
  });
}
