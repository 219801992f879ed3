import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BatchRuntimeError, codeOf, messageOf } from '../../model/errors/errors.js';
import { isInstalledFor, packageSource } from './package-source.js';
import { firstCommands, starterFiles, testFile } from './starter-files.js';

export interface CreatedProject {
  directory: string;
  created: string[];
  /** Files that were there already, and are untouched. */
  kept: string[];
  commands: string[];
}

/** Writes those files of a starter project that the folder lacks. */
export function createProject(folder: string): CreatedProject {
  const directory = resolve(folder);
  const { dependency, install } = packageSource();
  const name = basename(directory)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^-|-$/g, '');
  // A project that had this package's name could not depend on it.
  const files = starterFiles({ name: name === '' || name === 'batchwright' ? 'batch-jobs' : name, dependency });
  const created = Object.keys(files).filter((file) => writeNew(join(directory, file), files[file] ?? ''));
  const commands = [
    ...(directory === process.cwd() ? [] : [`cd ${shellWord(folder.startsWith('-') ? `./${folder}` : folder)}`]),
    ...(isInstalledFor(directory) ? [] : [`npm install ${install.map(shellWord).join(' ')}`]),
    ...firstCommands,
    hasOurTestScript(directory) ? 'npm test' : `node --test ${testFile}`,
  ];
  return { directory, created, kept: Object.keys(files).filter((file) => !created.includes(file)), commands };
}

/** A package.json that was there already may have another test script, or none. */
function hasOurTestScript(directory: string): boolean {
  return /"test":\s*"node --test"/.test(readFileSync(join(directory, 'package.json'), 'utf8'));
}

function writeNew(path: string, content: string): boolean {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { flag: 'wx' });
    return true;
  } catch (cause) {
    if (codeOf(cause) === 'EEXIST' && (cause as NodeJS.ErrnoException).syscall === 'open') return false;
    throw new BatchRuntimeError('INIT_FAILED', `${path} cannot be written: ${messageOf(cause)}`, { cause });
  }
}

function shellWord(word: string): string {
  if (process.platform === 'win32') return /[\s&|<>^()]/.test(word) ? `"${word}"` : word;
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
