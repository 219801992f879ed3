import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { packagePath } from '../../process/package-path.js';
import { ownPackage } from '../own-package.js';

/** How a new project can get the very batchwright that is running. */
export interface PackageSource {
  /** As package.json would name it. */
  dependency: string;
  /** The words after `npm install`. */
  install: string[];
}

/** Where this copy came from, as npm recorded it; or else the copy itself, which npm can link to. */
export function packageSource(): PackageSource {
  const { name, version } = ownPackage();
  const root = resolve(packagePath('.'));
  const origin = recordedOrigin(root) ?? '';
  if (origin.endsWith(`/-/${name}-${version}.tgz`))
    return { dependency: `^${version}`, install: [`${name}@${version}`] };
  // A URL with a password in it must not be printed, or written to a file that will be committed.
  if (/^(git|https?:)/.test(origin) && !/^(git\+)?https?:\/\/[^/]*@/.test(origin))
    return { dependency: origin, install: [origin] };
  const tarball = /^file:.*\.(tgz|tar\.gz)$/.test(origin) && resolve(root, '../..', origin.slice('file:'.length));
  if (tarball && existsSync(tarball)) return { dependency: `file:${tarball}`, install: [tarball] };
  // Or npm would build a linked checkout anew, under whoever else is using it.
  return { dependency: `file:${root}`, install: ['--ignore-scripts', root] };
}

/** Whether `npx batchwright` and `import 'batchwright'` work in a folder as it is. */
export function isInstalledFor(folder: string): boolean {
  return hasPackage(folder, 'batchwright') && hasPackage(folder, '.bin/batchwright');
}

/** Whether the node_modules of a folder, or of one above it, has this entry. */
export function hasPackage(folder: string, name: string): boolean {
  if (existsSync(join(folder, 'node_modules', name))) return true;
  return dirname(folder) !== folder && hasPackage(dirname(folder), name);
}

function recordedOrigin(root: string): string | undefined {
  const record = join(dirname(root), '.package-lock.json');
  if (basename(dirname(root)) !== 'node_modules' || !existsSync(record)) return undefined;
  const { packages } = JSON.parse(readFileSync(record, 'utf8')) as { packages?: Record<string, { resolved?: string }> };
  return packages?.[`node_modules/${basename(root)}`]?.resolved;
}
