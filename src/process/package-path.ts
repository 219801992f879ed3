import { fileURLToPath } from 'node:url';

// This module is src/process/package-path.ts in the tests, and part of a file directly in dist/ when built.
const root = new URL(import.meta.url.endsWith('.ts') ? '../../' : '../', import.meta.url);

/** The path of a file that ships with the package, such as `migrations` or `dist/index.js`. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(relative, root));
}
