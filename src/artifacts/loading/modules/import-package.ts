import Module, { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { codeOf } from '../../../model/errors/errors.js';
import { resolveSelf } from './resolve-module.js';

export type Exports = Record<string, unknown>;

const onlyRequireCan = new Set([
  'ERR_MODULE_NOT_FOUND',
  'ERR_UNSUPPORTED_DIR_IMPORT',
  'ERR_PACKAGE_PATH_NOT_EXPORTED',
  'ERR_IMPORT_ASSERTION_TYPE_MISSING',
  'ERR_IMPORT_ATTRIBUTE_MISSING',
  'ERR_UNKNOWN_FILE_EXTENSION',
]);

/** Has Node import a package as if `importer` did, or require it where only that works, as for `lodash/get`. */
export async function importPackage(specifier: string, importer: string): Promise<Exports> {
  const own = resolveSelf(specifier);
  try {
    const namespace = await importFrom(importer)(own ? pathToFileURL(own).href : specifier);
    return withEsModuleMark(namespace, namespace.__esModule ? namespaceOf(namespace.default) : namespace);
  } catch (error) {
    if (!onlyRequireCan.has(codeOf(error) ?? '')) throw error;
    const namespace = namespaceOf(requirePackage(specifier, importer));
    return withEsModuleMark(namespace, namespace);
  }
}

/** Has Node require a package as if `importer` did. */
export function requirePackage(specifier: string, importer: string): unknown {
  return createRequire(importer)(resolveSelf(specifier) ?? specifier);
}

/** What an import sees of a module's `module.exports`. */
export function namespaceOf(exports: unknown): Exports {
  const members = Object(exports) as Exports;
  return members.__esModule ? members : { ...members, default: exports };
}

/** Compiled code wants the mark. The prototype supplies the CommonJS exports that Node's static scan misses. */
function withEsModuleMark(namespace: Exports, defaults: Exports): Exports {
  const commonJs = typeof namespace.default === 'object' ? namespace.default : null;
  const marked = Object.create(commonJs, { __esModule: { value: true } }) as Exports;
  for (const name of Object.keys(namespace).filter((key) => key !== '__esModule')) {
    const holder = name === 'default' && name in defaults ? defaults : namespace;
    Object.defineProperty(marked, name, { enumerable: true, get: () => holder[name] });
  }
  return marked;
}

/** Node has no public way to resolve an import from another file, but a CommonJS module's `import()` does just that. */
function importFrom(importer: string): (specifier: string) => Promise<Exports> {
  const module = new Module(importer) as Module & { _compile(code: string, file: string): void };
  module._compile('module.exports = (specifier) => import(specifier);', `${importer}.cjs`);
  return module.exports as (specifier: string) => Promise<Exports>;
}
