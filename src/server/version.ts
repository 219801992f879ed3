import { readPackageFile } from '../process/package-files.js';

export const { version } = JSON.parse(readPackageFile('package.json')) as { version: string };
