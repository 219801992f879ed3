import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

type Files = Record<string, string | Uint8Array>;

/** A new folder with the given files, removed when the test finishes. Call it inside a test. */
export function tempFolder(files: Files = {}): string {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'bw-')));
  onTestFinished(() => rm(dir, { recursive: true, force: true, maxRetries: 3 }));
  writeFiles(dir, files);
  return dir;
}

/** Writes files by their paths relative to `dir`, and makes the folders that they need. */
export function writeFiles(dir: string, files: Files): void {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), content);
  }
}
