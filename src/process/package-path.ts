import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** This file, which in an application's bundle is the bundle. One in CommonJS form has no `import.meta`. */
export const ownFile: string = import.meta.url ? fileURLToPath(import.meta.url) : __filename;

// This module is src/process/package-path.ts in the tests, and part of a file directly in dist/ when built.
const isSource = ownFile.endsWith('.ts');
const root = join(ownFile, isSource ? '../../..' : '../..');

/** Whether an application's bundler has copied this code out of the package, away from the package's other files. */
export const isBundled = !isSource && !existsSync(packagePath('dist/embedded-watchdog.js'));

/** What to do about anything that a bundle cannot do. */
export const unbundleAdvice = 'keep batchwright out of the bundle (with esbuild, --external:batchwright)';

/** The path of a file that ships with the package, such as `dist/index.js`. In a bundle there is no such file. */
export function packagePath(relative: string): string {
  return join(root, relative);
}
