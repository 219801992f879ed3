import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { onTestFinished } from 'vitest';
import { tempFolder, writeFiles } from './folder.js';
import { s3Bucket, s3Skip, s3StartMs } from './s3-server.js';
import { sftpSkip, startSftpServer } from './sftp-server.js';

/** A new local folder, with the same methods as an `s3Bucket`. */
export function localPlace() {
  const dir = tempFolder();
  return {
    env: {} as Record<string, string>,
    path: (name: string) => `${dir}/${name}`,
    write: async (name: string, content: string | Uint8Array) => writeFiles(dir, { [name]: content }),
    read: async (name: string): Promise<Buffer> => readFileSync(join(dir, name)),
    names: async () =>
      readdirSync(dir, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => relative(dir, join(entry.parentPath, entry.name)))
        .sort(),
  };
}

export type FilePlace = ReturnType<typeof localPlace>;

async function sftpPlace(): Promise<FilePlace> {
  const server = await startSftpServer();
  onTestFinished(() => server.stop());
  return { ...server.folder(), env: server.env };
}

/** Each kind of storage, for a slow test that runs on all of them. Call `open` inside the test. */
export const places: { name: string; skip: boolean; timeout: number; open: () => Promise<FilePlace> }[] = [
  { name: 'a local disk', skip: false, timeout: 180_000, open: async () => localPlace() },
  { name: 'SFTP', skip: Boolean(sftpSkip), timeout: 180_000, open: sftpPlace },
  { name: 'S3', skip: Boolean(s3Skip), timeout: 180_000 + s3StartMs, open: s3Bucket },
];
