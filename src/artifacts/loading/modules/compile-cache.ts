import { createHash, randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

// The cache only saves time. Where it cannot be read or written, as on a read-only disk, the module is compiled again.

/** What was stored for exactly this input, by any process of this user. */
export function readCached<T>(input: string): T | undefined {
  try {
    return JSON.parse(readFileSync(fileFor(input), 'utf8')) as T;
  } catch {
    return undefined;
  }
}

/** Stores the result for an input, and says whether it could. */
export function writeCached(input: string, result: unknown): boolean {
  try {
    const file = fileFor(input);
    const draft = `${file}.${randomUUID()}`;
    writeFileSync(draft, JSON.stringify(result), { mode: 0o600 });
    renameSync(draft, file);
    return true;
  } catch {
    return false;
  }
}

function fileFor(input: string): string {
  const user = process.getuid?.();
  const folder = join(tmpdir(), `batchwright-compiled-${user ?? 'user'}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  // What is in this folder gets run, so nobody else may be able to write there.
  if (user !== undefined && (!stats.isDirectory() || stats.uid !== user || (stats.mode & 0o077) !== 0)) {
    throw new Error(`${folder} is not private.`);
  }
  return join(folder, `${createHash('sha256').update(input).digest('hex')}.json`);
}
