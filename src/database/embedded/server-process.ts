import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { BatchRuntimeError, codeOf } from '../../model/errors/errors.js';
import type { Address } from './address.js';
import { poll } from './poll.js';
import { isAlive, ownIdentity, pidOf, signalProcess } from './process-identity.js';
import { readIfPresent, type StateFolder } from './state-folder.js';
import { Users } from './users.js';
import { withLock } from './with-lock.js';

type Role = 'server' | 'watchdog';

/** Notes which process has a role. postmaster.pid is never trusted for this: its pid may be anyone's by now. */
export function recordProcess(folder: StateFolder, role: Role, identity: string): void {
  folder.write(join(folder.run, role), identity);
}

/** The identity of the process that has a role, if it lives. */
export function livingProcess(folder: StateFolder, role: Role): string | undefined {
  const identity = readIfPresent(join(folder.run, role));
  return identity && isAlive(identity) ? identity : undefined;
}

/** What the server says of itself, on the eighth line of its pid file: `starting`, `ready` or `stopping`. */
export function serverPhase(folder: StateFolder): string | undefined {
  return readIfPresent(join(folder.data, 'postmaster.pid'))?.split('\n')[7]?.trim();
}

/** Whether the server takes connections now. */
export async function isServing(folder: StateFolder, address: Address): Promise<boolean> {
  if (serverPhase(folder) !== 'ready') return false;
  address.link();
  return address.answers();
}

/** Stops the server unless somebody needs it. It asks again under the lock, since a user may be arriving. */
export async function stopIfUnused(folder: StateFolder, address: Address): Promise<void> {
  const users = new Users(folder);
  if (users.needServer()) return;
  await withLock(folder, async () => {
    if (!users.needServer()) await stopServer(folder, address);
  });
}

/** Shuts the server down cleanly and waits for its end. False when it was not running. Call it under the lock. */
export async function stopServer(folder: StateFolder, address: Address): Promise<boolean> {
  const server = livingProcess(folder, 'server');
  if (server !== undefined) {
    await requestShutdown(server);
    if (!(await poll(() => !isAlive(server)))) {
      throw new BatchRuntimeError(
        'EMBEDDED_STOP_FAILED',
        `The embedded database (process ${pidOf(server)}) did not stop within ten minutes. See ${folder.log}.`,
      );
    }
  }
  dismissWatchdog(folder);
  for (const role of ['server', 'watchdog']) rmSync(join(folder.run, role), { force: true });
  address.removeScratch();
  return server !== undefined;
}

function dismissWatchdog(folder: StateFolder): void {
  const watchdog = livingProcess(folder, 'watchdog');
  try {
    if (watchdog !== undefined && watchdog !== ownIdentity()) signalProcess(watchdog, 'SIGKILL');
  } catch (error) {
    // One that was started under sudo is out of reach, and ends by itself when it next finds its server gone.
    if (codeOf(error) !== 'EPERM') throw error;
  }
}

/** To Postgres, SIGINT means: roll back, write a checkpoint and exit. On Windows only pg_ctl can send it. */
async function requestShutdown(server: string): Promise<void> {
  if (process.platform !== 'win32') return signalProcess(server, 'SIGINT');
  const [{ execFileSync }, { installedBin }] = await Promise.all([
    import('node:child_process'),
    import('./binaries.js'),
  ]);
  execFileSync(join(installedBin(), 'pg_ctl'), ['kill', 'INT', String(pidOf(server))], { windowsHide: true });
}
