import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BatchRuntimeError, codeOf } from '../../model/errors/errors.js';
import { packagePath } from '../../process/package-path.js';
import type { Address } from './address.js';
import { prepareBinaries, type Binaries } from './binaries.js';
import { createCluster } from './create-cluster.js';
import { poll } from './poll.js';
import { identityOf, isAlive } from './process-identity.js';
import { ServerAccount, type ServerPath } from './server-account.js';
import { logSince, logSize, rotateLog } from './server-log.js';
import { livingProcess, recordProcess, serverPhase, stopServer } from './server-process.js';
import { readIfPresent, type StateFolder } from './state-folder.js';

const ORPHAN_PATIENCE_MS = 60_000;

interface Launch {
  readonly folder: StateFolder;
  readonly address: Address;
  readonly account: ServerAccount;
  readonly binaries: Binaries;
  readonly serverPath: ServerPath;
}

/** Brings the server up from whatever state the folder is in. Call it under the lock, when it is not serving. */
export async function startServer(folder: StateFolder, address: Address): Promise<void> {
  // A server that lives and does not serve was left by a command that died while starting or stopping it.
  await stopServer(folder, address);
  fs.chmodSync(folder.path, 0o700);
  removeLeftovers(folder);

  const account = ServerAccount.choose(folder);
  const binaries = await prepareBinaries(account, address);
  if (!fs.existsSync(folder.data)) await createCluster(folder, address, account, binaries);
  checkVersion(folder, binaries);
  const launch = { folder, address, account, binaries, serverPath: await account.admit(folder.cluster, folder) };

  const deadline = performance.now() + ORPHAN_PATIENCE_MS;
  for (let failure = await attempt(launch); failure !== undefined; failure = await attempt(launch)) {
    // The backends of a killed server take a moment to notice, and Postgres rightly waits for the last of them.
    if (!failure.includes('is still in use') || performance.now() > deadline) throw startFailed(folder, failure);
    await sleep(200);
  }
}

/** Starts the server once. Gives what it logged when it fails. */
async function attempt(launch: Launch): Promise<string | undefined> {
  const { folder, address } = launch;
  resetFiles(folder);
  address.link();
  rotateLog(folder);
  const logged = logSize(folder);
  const server = await spawnServer(launch);
  if (server !== undefined) {
    recordProcess(folder, 'server', server);
    await spawnWatchdog(folder);
    await poll(() => serverPhase(folder) === 'ready' || !isAlive(server));
  }
  return livingProcess(folder, 'server') && serverPhase(folder) === 'ready' ? undefined : logSince(folder, logged);
}

/**
 * Postgres refuses a pid file whose pid has been reused, so it goes. That is safe: Postgres also finds any process
 * still attached to this data through a shared memory key made from the folder's inode.
 */
function resetFiles(folder: StateFolder): void {
  fs.rmSync(join(folder.data, 'postmaster.pid'), { force: true });
  fs.rmSync(folder.socket, { recursive: true, force: true });
  fs.mkdirSync(folder.socket, { mode: 0o700 });
  const { uid, gid } = fs.statSync(folder.cluster);
  if (process.getuid?.() === 0) fs.chownSync(folder.socket, uid, gid);
  // A copy may have lost its modes.
  for (const path of [folder.cluster, folder.data]) fs.chmodSync(path, 0o700);
  fs.chmodSync(folder.password, 0o600);
}

/** pg_ctl looks for readiness only ten times a second and passes paths through a shell, so only Windows uses it. */
async function spawnServer({ folder, address, account, binaries, serverPath }: Launch): Promise<string | undefined> {
  const windows = process.platform === 'win32';
  const data = join(serverPath.path, 'data');
  const socket = serverPath.inherit === undefined ? address.host : join(serverPath.path, 'socket');
  // The command line outranks every configuration file.
  const settings = [
    '--fsync=on',
    '--synchronous_commit=on',
    '--full_page_writes=on',
    `--port=${address.port}`,
    ...(windows
      ? [`--listen_addresses=${address.host}`]
      : ['--listen_addresses=', `--unix_socket_directories=${socket}`, '--unix_socket_permissions=0700']),
  ];
  const command = windows
    ? [join(binaries.bin, 'pg_ctl'), 'start', '-D', data, '-t', '600', '-o', settings.join(' ')]
    : [join(binaries.bin, 'postgres'), '-D', data, ...settings];

  const log = fs.openSync(folder.log, 'a', 0o600);
  try {
    folder.handOver(folder.log);
    const child = account.spawn(command, log, serverPath);
    await once(child, windows ? 'exit' : 'spawn');
    child.unref();
    return identityOf(windows ? parseInt(readIfPresent(join(data, 'postmaster.pid')) ?? '') : (child.pid ?? 0));
  } finally {
    fs.closeSync(log);
  }
}

async function spawnWatchdog(folder: StateFolder): Promise<void> {
  const log = fs.openSync(folder.log, 'a');
  try {
    const child = spawn(process.execPath, [packagePath('dist/embedded-watchdog.js')], {
      cwd: folder.path,
      env: { SystemRoot: process.env.SystemRoot, ELECTRON_RUN_AS_NODE: '1' },
      stdio: ['ignore', 'ignore', log],
      detached: true,
      windowsHide: true,
    });
    await once(child, 'spawn');
    child.unref();
    recordProcess(folder, 'watchdog', identityOf(child.pid ?? 0) ?? '');
  } finally {
    fs.closeSync(log);
  }
}

/** Removes interrupted drafts, the lock bids of dead processes, and the run folder that came with a copy. */
function removeLeftovers(folder: StateFolder): void {
  const stale = (name: string): boolean => /^(draft-|run-\d+$)/.test(name) && name !== basename(folder.run);
  const dead = (name: string): boolean => name.startsWith('bid-') && !isAlive(name.slice('bid-'.length));
  for (const [parent, isLeftover] of [
    [folder.path, stale],
    [folder.run, dead],
  ] as const) {
    for (const name of fs.readdirSync(parent).filter(isLeftover)) {
      try {
        fs.rmSync(join(parent, name), { recursive: true, force: true });
      } catch (error) {
        // The initdb of a killed command may still be writing there. The next start removes the rest.
        if (codeOf(error) !== 'ENOTEMPTY') throw error;
      }
    }
  }
}

function checkVersion(folder: StateFolder, { major }: Binaries): void {
  const found = readIfPresent(join(folder.data, 'PG_VERSION'))?.trim();
  if (found === major) return;
  const beginAgain = `move ${folder.path} away to begin with an empty database`;
  if (!found) {
    throw new BatchRuntimeError(
      'EMBEDDED_DATA_DAMAGED',
      `${folder.data} has no PG_VERSION, so it is not a whole database. Restore it from a backup, or ${beginAgain}.`,
    );
  }
  throw new BatchRuntimeError(
    'EMBEDDED_VERSION_MISMATCH',
    `${folder.data} was made by Postgres ${found}, and this batchwright runs Postgres ${major}. Save it with pg_dump ` +
      `under the release that made it and restore it here, or ${beginAgain}.`,
  );
}

function startFailed(folder: StateFolder, logged: string): BatchRuntimeError {
  return new BatchRuntimeError(
    'EMBEDDED_START_FAILED',
    `The embedded database did not start. Remove the cause below and try again; ${folder.log} has more.\n` +
      logged.split('\n').slice(-5).join('\n'),
  );
}
