import type { ArtifactClass } from '../interfaces/artifact-class.js';
import { ModuleError } from './modules/module-error.js';
import { userModules } from './modules/module-graph.js';

/** The classes among a module's exports, by export name. */
export function classesAmong(exports: Record<string, unknown>): Map<string, ArtifactClass> {
  const isClass = (value: unknown): value is ArtifactClass => typeof value === 'function' && 'prototype' in value;
  return new Map(Object.entries(exports).filter((entry): entry is [string, ArtifactClass] => isClass(entry[1])));
}

/** The classes that one of the user's files exports now. Rejects with a ModuleError. */
export async function exportedClasses(file: string, projectDir: string): Promise<Map<string, ArtifactClass>> {
  try {
    return classesAmong(await userModules.load(file));
  } catch (error) {
    throw error instanceof ModuleError ? error.within(projectDir) : error;
  }
}
