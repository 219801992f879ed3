import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const shared = fileURLToPath(new URL('../../../shared', import.meta.url));

/** The path of a folder of outside test data, or `undefined` when it is absent and its tests should be skipped. */
export function sharedData(folder: string): string | undefined {
  const path = join(shared, 'data', folder);
  if (existsSync(path)) return path;
  if (process.env.CI === 'true' && existsSync(shared)) throw new Error(`The test data in ${path} is missing.`);
  return undefined;
}
