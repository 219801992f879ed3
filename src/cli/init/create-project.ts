import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BatchRuntimeError, codeOf, messageOf } from '../../model/errors/errors.js';
import { hasPackage, isInstalledFor, packageSource } from './package-source.js';
import { firstCommands, jobFiles, starterFiles, testFile, testScript, typeCheckers } from './starter-files.js';

export interface CreatedProject {
  directory: string;
  created: string[];
  /** A package.json whose test script was only the placeholder of `npm init`. */
  updated: string[];
  /** Files that were there already, and are untouched. */
  kept: string[];
  commands: string[];
}

/** Writes those files of a starter project that the folder lacks. */
export function createProject(folder: string, { typescript = false } = {}): CreatedProject {
  const directory = resolve(folder);
  const { dependency, install } = packageSource();
  const name = basename(directory)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^-|-$/g, '');
  // A project that had this package's name could not depend on it.
  const projectName = name === '' || name === 'batchwright' ? 'batch-jobs' : name;
  const otherForm = typescript ? jobFiles.xml : jobFiles.typescript;
  const files = starterFiles({ name: projectName, dependency, typescript });
  if (existsSync(join(directory, otherForm))) {
    const message = `${otherForm} is the job "hello" already, and a project cannot have two. Remove it, or name another folder.`;
    throw new BatchRuntimeError('INIT_FAILED', message);
  }
  const created = Object.keys(files).filter((file) => writeNew(join(directory, file), files[file] ?? ''));
  const updated = replaceTestPlaceholder(join(directory, 'package.json')) ? ['package.json'] : [];
  const kept = Object.keys(files).filter((file) => !created.includes(file) && !updated.includes(file));
  const commands = [
    ...(directory === process.cwd() ? [] : [`cd ${shellWord(folder.startsWith('-') ? `./${folder}` : folder)}`]),
    ...(isInstalledFor(directory) ? [] : [`npm install ${install.map(shellWord).join(' ')}`]),
    ...(typescript ? typeCheckCommands(directory) : []),
    ...firstCommands,
    hasOurTestScript(directory) ? 'npm test' : `node --test ${testFile}`,
  ];
  return { directory, created, updated, kept, commands };
}

/** Installs what is missing first, since "npx tsc" would otherwise fetch a package that is not TypeScript. */
function typeCheckCommands(directory: string): string[] {
  const missing = Object.entries(typeCheckers).filter(([name]) => !hasPackage(directory, name));
  const packages = missing.map(([name, range]) => shellWord(`${name}@${range}`));
  return [...(missing.length > 0 ? [`npm install --save-dev ${packages.join(' ')}`] : []), 'npx tsc --noEmit'];
}

/** Changes that one value, and leaves the file's layout as it is. */
function replaceTestPlaceholder(manifest: string): boolean {
  const placeholder = /(?<="test"\s*:\s*)"echo \\"Error: no test specified\\" && exit 1"/;
  try {
    const text = readFileSync(manifest, 'utf8');
    if (!placeholder.test(text)) return false;
    writeFileSync(manifest, text.replace(placeholder, JSON.stringify(testScript)));
    return true;
  } catch (cause) {
    throw cannotWrite(manifest, cause);
  }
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
    throw cannotWrite(path, cause);
  }
}

function cannotWrite(path: string, cause: unknown): BatchRuntimeError {
  return new BatchRuntimeError('INIT_FAILED', `${path} cannot be written: ${messageOf(cause)}`, { cause });
}

function shellWord(word: string): string {
  if (process.platform === 'win32') return /[\s&|<>^()]/.test(word) ? `"${word}"` : word;
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
