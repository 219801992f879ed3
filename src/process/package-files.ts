import { readdirSync, readFileSync } from 'node:fs';
import libraries from './libraries.cjs';
import { isBundled, packagePath } from './package-path.js';

/** The text of package.json or of a migration. A bundle has the copy that the build made of it. */
export function readPackageFile(path: string): string {
  return (isBundled ? libraries.packageFiles()?.[path] : undefined) ?? readFileSync(packagePath(path), 'utf8');
}

/** The names of the files in one of the package's folders. */
export function listPackageFolder(folder: string): string[] {
  if (!isBundled) return readdirSync(packagePath(folder));
  const paths = Object.keys(libraries.packageFiles() ?? {});
  return paths.filter((path) => path.startsWith(`${folder}/`)).map((path) => path.slice(folder.length + 1));
}
