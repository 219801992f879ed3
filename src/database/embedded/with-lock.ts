import { renameSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { BatchRuntimeError, codeOf } from '../../model/errors/errors.js';
import { poll } from './poll.js';
import { pidOf } from './process-identity.js';
import type { StateFolder } from './state-folder.js';
import { claimName, livingClaims } from './users.js';

const TAKEN = ['ENOTEMPTY', 'EEXIST', ...(process.platform === 'win32' ? ['EPERM'] : [])];

/**
 * Runs `work` while no other process or runtime does so for this folder.
 *
 * Node has no flock. The lock is a folder that holds one file, named after its holder, and it is taken by a rename,
 * which succeeds only onto an absent or empty folder. A dead holder's file is removed by its unique name, so two
 * processes that both find the lock stale cannot remove each other's.
 */
export async function withLock<T>(folder: StateFolder, work: () => T | Promise<T>): Promise<T> {
  const lock = join(folder.run, 'lock');
  const name = claimName();
  const bid = join(folder.run, `bid-${name}`);
  folder.makeFolder(bid);
  try {
    folder.write(join(bid, name));
    if (!(await poll(() => take(bid, lock)))) throw busy(folder, lock);
    return await work();
  } finally {
    rmSync(join(lock, name), { force: true });
    rmSync(bid, { recursive: true, force: true });
  }
}

function take(bid: string, lock: string): boolean {
  if (livingClaims(lock).length > 0) return false;
  try {
    // Windows does not rename onto an empty folder.
    if (process.platform === 'win32') rmdirSync(lock);
  } catch (error) {
    if (![...TAKEN, 'ENOENT'].includes(codeOf(error) ?? '')) throw error;
  }
  try {
    renameSync(bid, lock);
    return true;
  } catch (error) {
    if (TAKEN.includes(codeOf(error) ?? '')) return false;
    throw error;
  }
}

function busy(folder: StateFolder, lock: string): BatchRuntimeError {
  return new BatchRuntimeError(
    'EMBEDDED_BUSY',
    `Process ${livingClaims(lock).map(pidOf).join()} has been starting or stopping the embedded database in ` +
      `${folder.path} for ten minutes. Resume or end that process, and try again.`,
  );
}
