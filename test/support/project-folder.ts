import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export type Files = Record<string, string | Uint8Array>;

/** A throwaway project with these files, in a path with a space. It is removed when the test ends. */
export function projectFolder(files: Files = {}) {
  const projectDir = realpathSync(mkdtempSync(join(tmpdir(), 'batchwright project-')));
  onTestFinished(() => rmSync(projectDir, { recursive: true, force: true }));
  const write = (more: Files): void => {
    for (const [name, content] of Object.entries(more)) {
      mkdirSync(dirname(join(projectDir, name)), { recursive: true });
      writeFileSync(join(projectDir, name), content);
    }
  };
  const remove = (name: string): void => rmSync(join(projectDir, name), { recursive: true });
  write(files);
  return { projectDir, jobsDir: join(projectDir, 'jobs'), write, remove };
}
