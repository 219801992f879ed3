// A program that runs beside the server, in the state folder. It stops a server whose users died without leaving, or
// whose project was deleted, and it keeps the log short.
import { realpathSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../model/errors/errors.js';
import { Address } from './address.js';
import { isAlive, signalProcess } from './process-identity.js';
import { rotateLog } from './server-log.js';
import { livingProcess, stopIfUnused } from './server-process.js';
import { ifPresent, StateFolder } from './state-folder.js';

const INTERVAL_MS = 1000;

/** Asked anew each time, since the project may have been moved or deleted. */
function currentFolder(): StateFolder | undefined {
  return ifPresent(() => new StateFolder(realpathSync.native('.')));
}

async function watch(server: string, address: Address): Promise<void> {
  for (await sleep(INTERVAL_MS); isAlive(server); await sleep(INTERVAL_MS)) {
    const folder = currentFolder();
    if (folder === undefined) {
      signalProcess(server, 'SIGQUIT');
      return address.removeScratch();
    }
    try {
      await tend(folder, address);
    } catch (error) {
      // The folder is being moved or deleted, and the next round sees which.
      if (codeOf(error) !== 'ENOENT') throw error;
    }
  }
}

async function tend(folder: StateFolder, address: Address): Promise<void> {
  rotateLog(folder);
  await stopIfUnused(folder, address);
}

const folder = currentFolder();
const server = folder && livingProcess(folder, 'server');
if (folder && server) await watch(server, await Address.of(folder));
