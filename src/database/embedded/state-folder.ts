import * as fs from 'node:fs';
import { join } from 'node:path';
import { BatchRuntimeError, codeOf, messageOf } from '../../model/errors/errors.js';

/** The name of the folder, within a project, that holds the embedded database. */
export const STATE_FOLDER = '.batchwright';

/** The layout of a project's `.batchwright/`. */
export class StateFolder {
  readonly path: string;
  readonly owner: { readonly uid: number; readonly gid: number };
  /** All that the server may write: `data/` and `socket/`. */
  readonly cluster: string;
  readonly data: string;
  readonly socket: string;
  readonly log: string;
  readonly password: string;
  /** Facts about living processes. It is named after the folder's inode, so a move keeps them and a copy does not. */
  readonly run: string;

  /** Opens the folder of a project, and creates it when it is absent. */
  static create(projectDir: string): StateFolder {
    const path = join(projectDir, STATE_FOLDER);
    try {
      fs.mkdirSync(projectDir, { recursive: true });
      fs.mkdirSync(path, { recursive: true, mode: 0o700 });
      const folder = new StateFolder(path);
      if (!fs.existsSync(join(folder.run, 'users'))) folder.furnish();
      fs.accessSync(folder.run, fs.constants.W_OK);
      return folder;
    } catch (cause) {
      throw new BatchRuntimeError(
        'EMBEDDED_FOLDER_UNUSABLE',
        `The embedded database cannot use ${path} (${messageOf(cause)}). Run as the user who owns that folder, in a ` +
          'project that can be written, or set BATCHWRIGHT_DATABASE_URL to a Postgres of your own.',
        { cause },
      );
    }
  }

  constructor(path: string) {
    this.path = fs.realpathSync.native(path);
    const { uid, gid, ino } = fs.statSync(this.path, { bigint: true });
    this.owner = { uid: Number(uid), gid: Number(gid) };
    this.cluster = join(this.path, 'postgres');
    this.data = join(this.cluster, 'data');
    this.socket = join(this.cluster, 'socket');
    this.log = join(this.path, 'postgres.log');
    this.password = join(this.path, 'password');
    this.run = join(this.path, `run-${ino}`);
  }

  /** Writes a file that only the folder's owner can read. */
  write(file: string, text = ''): void {
    fs.writeFileSync(file, text, { mode: 0o600 });
    this.handOver(file);
  }

  /** Makes a folder that only the folder's owner can enter. */
  makeFolder(path: string): void {
    try {
      // Not recursive, which would bring back a project that is being deleted.
      fs.mkdirSync(path, { mode: 0o700 });
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
    this.handOver(path);
  }

  /** What `sudo` leaves in somebody's project must not lock them out of it. */
  handOver(path: string): void {
    if (process.getuid?.() === 0 && this.owner.uid !== 0) fs.lchownSync(path, this.owner.uid, this.owner.gid);
  }

  private furnish(): void {
    fs.chmodSync(this.path, 0o700);
    this.write(join(this.path, '.gitignore'), '*\n');
    this.makeFolder(this.run);
    this.makeFolder(join(this.run, 'users'));
  }
}

/** The result of a file operation, or undefined when its file is not there. */
export function ifPresent<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** The text of a file, or undefined when it is not there. */
export function readIfPresent(file: string): string | undefined {
  return ifPresent(() => fs.readFileSync(file, 'utf8'));
}
