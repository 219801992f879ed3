import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packagePath } from '../../../process/package-path.js';
import { isFile } from '../project-files.js';

const extensions = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs', '.json'];

/** Whether a specifier names a file, as opposed to a package. */
export function isPath(specifier: string): boolean {
  return /^(\.\.?([/\\]|$)|file:)/.test(specifier) || isAbsolute(specifier);
}

/** The source file that a path means, as TypeScript reads it: `x.js` is `x.ts` first, and an extension is optional. */
export function findSource(path: string): string | undefined {
  const candidates = [
    path.replace(/\.([mc]?)js$/, '.$1ts'),
    path,
    ...extensions.map((extension) => path + extension),
    ...extensions.map((extension) => join(path, `index${extension}`)),
  ];
  const found = candidates.find((file) => extensions.some((extension) => file.endsWith(extension)) && isFile(file));
  return found && realpathSync.native(found);
}

/** The user's own file that a path in `importer` means. Installed code is left to Node, so that it is loaded once. */
export function resolveSource(specifier: string, importer: string): string | undefined {
  if (!isPath(specifier) || specifier.split(/[/\\]/).includes('node_modules')) return undefined;
  const path = specifier.startsWith('file:') ? fileURLToPath(specifier) : resolve(dirname(importer), specifier);
  return path.startsWith(packagePath('dist') + sep) ? undefined : findSource(path);
}

/** The running package's own file for `batchwright` or one of its subpaths, whatever the project has installed. */
export function resolveSelf(specifier: string): string | undefined {
  if (specifier !== 'batchwright' && !specifier.startsWith('batchwright/')) return undefined;
  // The entry point for `require` only passes on the ES module beside it.
  return createRequire(packagePath('package.json'))
    .resolve(specifier)
    .replace(/\.cjs$/, '.js');
}
