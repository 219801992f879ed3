import { readFileSync } from 'node:fs';
import { packagePath } from '../process/package-path.js';

/** batchwright's own package.json. */
export function ownPackage(): { name: string; version: string } {
  return JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { name: string; version: string };
}
