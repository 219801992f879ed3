import { isBuiltin } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BatchRuntimeError, codeOf, messageOf } from '../../model/errors/errors.js';
import { didYouMean } from '../../model/errors/suggestion.js';
import type { ArtifactClass } from '../interfaces/artifact-class.js';
import { classesAmong, exportedClasses } from './exported-classes.js';
import { importPackage } from './modules/import-package.js';
import { findSource, isPath } from './modules/resolve-module.js';
import { isNamedRef, splitModuleRef } from './ref-forms.js';

type Classes = Map<string, ArtifactClass>;

/** Packages never reload, and asking Node for one again is slow. */
const packages = new Map<string, Classes>();

/** The class that `./lib/x.ts#Name` or `some-package#Name` means. Undefined when there is no such module. */
export async function moduleClass(
  ref: string,
  projectDir: string,
  jobsDir: string,
): Promise<ArtifactClass | undefined> {
  const { specifier, exportName } = splitModuleRef(ref);
  const file = isNamedRef(ref) ? undefined : fileFor(specifier, [projectDir, jobsDir]);
  const classes = file ? await exportedClasses(file, projectDir) : await packageClasses(specifier, projectDir);
  if (!classes) return undefined;
  const found = exportName === undefined ? mainClass(classes) : namedClass(classes, exportName);
  if (found) return found;
  const names = [...classes.keys()];
  const advice = didYouMean(exportName ?? '', names) || ` Its classes are: ${names.slice(0, 10).join(', ') || 'none'}.`;
  const wanted =
    exportName === undefined ? `default class. Name one, as in "${specifier}#Name"` : `class ${exportName}`;
  throw new BatchRuntimeError('ARTIFACT_NOT_FOUND', `ref "${ref}": ${specifier} exports no ${wanted}.${advice}`);
}

function mainClass(classes: Classes): ArtifactClass | undefined {
  return classes.get('default') ?? (classes.size === 1 ? [...classes.values()][0] : undefined);
}

function namedClass(classes: Classes, name: string): ArtifactClass | undefined {
  return classes.get(name) ?? (classes.get('default')?.name === name ? classes.get('default') : undefined);
}

function fileFor(specifier: string, folders: string[]): string | undefined {
  const path = specifier.startsWith('file:///') ? fileURLToPath(specifier) : specifier.replaceAll('\\', '/');
  for (const folder of folders) {
    const file = findSource(resolve(folder, path));
    if (file) return file;
  }
  return undefined;
}

async function packageClasses(specifier: string, projectDir: string): Promise<Classes | undefined> {
  // A URL such as data: would carry code in the ref itself, and "events" is a mistyped class, not Node's module.
  if (isPath(specifier) || specifier.includes(':') || isBuiltin(specifier) || specifier === '') return undefined;
  const importer = join(projectDir, 'package.json');
  const key = `${importer}\0${specifier}`;
  try {
    if (!packages.has(key)) packages.set(key, classesAmong(await importPackage(specifier, importer)));
    return packages.get(key);
  } catch (cause) {
    const reason = messageOf(cause).split('\n')[0] ?? '';
    const missing = codeOf(cause) === 'MODULE_NOT_FOUND' && reason.includes(`'${specifier}'`);
    if (missing || codeOf(cause) === 'ERR_INVALID_MODULE_SPECIFIER') return undefined;
    throw new BatchRuntimeError('MODULE_IMPORT', `cannot import the package "${specifier}": ${reason}`, { cause });
  }
}
