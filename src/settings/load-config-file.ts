import { dirname, join } from 'node:path';
import { isFile } from '../artifacts/loading/project-files.js';
import { InvalidInputError, messageOf } from '../model/errors/errors.js';

const names = ['ts', 'mts', 'js', 'mjs', 'cjs'].map((extension) => `batchwright.config.${extension}`);

/** The project's configuration file, if it has one. */
export function findConfigFile(projectDir: string): string | undefined {
  return names.map((name) => join(projectDir, name)).find(isFile);
}

/** The options that a configuration file exports by default: an object, or a function or promise that gives one. */
export async function loadConfigFile(file: string): Promise<Record<string, unknown>> {
  const { userModules } = await import('../artifacts/loading/modules/module-graph.js');
  const { ModuleError } = await import('../artifacts/loading/modules/module-error.js');
  let options: unknown;
  try {
    const exported = (await userModules.load(file)).default;
    options = await (typeof exported === 'function' ? (exported as () => unknown)() : exported);
  } catch (cause) {
    const message = cause instanceof ModuleError ? cause.within(dirname(file)).message : `${file}: ${messageOf(cause)}`;
    throw new InvalidInputError('INVALID_CONFIG', message, { cause });
  }
  if (typeof options === 'object' && options !== null && !Array.isArray(options)) return { ...options };
  throw new InvalidInputError(
    'INVALID_CONFIG',
    `${file} must export its options by default, as in: export default { jobsDir: './jobs' };`,
  );
}
