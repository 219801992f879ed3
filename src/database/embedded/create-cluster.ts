import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { ROLE, type Address } from './address.js';
import type { Binaries } from './binaries.js';
import type { ServerAccount } from './server-account.js';
import type { StateFolder } from './state-folder.js';
import { claimName } from './users.js';

/** These go to postgresql.conf, so ALTER SYSTEM can change them. */
const DEFAULTS = {
  max_connections: '300',
  shared_buffers: '256MB',
  work_mem: '16MB',
  maintenance_work_mem: '128MB',
  max_wal_size: '2GB',
  // A failed statement, and the detail of its error, hold users' data.
  log_min_error_statement: 'panic',
  log_error_verbosity: 'terse',
  log_checkpoints: 'off',
};

/** Runs initdb in a draft folder, and renames it once it is whole and on disk. An interruption leaves only a draft. */
export async function createCluster(
  folder: StateFolder,
  address: Address,
  account: ServerAccount,
  binaries: Binaries,
): Promise<void> {
  const draft = join(folder.path, `draft-${claimName()}`);
  fs.mkdirSync(draft, { mode: 0o700 });
  try {
    fs.writeFileSync(join(draft, 'password'), address.password, { mode: 0o600 });
    const serverPath = await account.admit(draft, folder);
    const { ok, output } = await account.run(
      [join(binaries.bin, 'initdb'), ...initdbArguments(serverPath.path)],
      serverPath,
    );
    if (!ok) {
      throw new BatchRuntimeError(
        'EMBEDDED_INIT_FAILED',
        `The embedded database could not be created in ${folder.path}. Remove the cause below, or set ` +
          `BATCHWRIGHT_DATABASE_URL to a Postgres of your own.\n${output.split('\n').slice(-5).join('\n')}`,
      );
    }
    fs.rmSync(join(draft, 'password'));
    const settings = Object.entries(DEFAULTS).map(([name, value]) => `${name} = '${value}'\n`);
    fs.appendFileSync(join(draft, 'data/postgresql.conf'), settings.join(''));
    await syncTree(draft);
    // What is left of a cluster whose data was deleted.
    fs.rmSync(folder.socket, { recursive: true, force: true });
    fs.renameSync(draft, folder.cluster);
    await Promise.all([folder.path, join(folder.path, '..')].map(sync));
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}

function initdbArguments(draft: string): string[] {
  return [
    `--pgdata=${join(draft, 'data')}`,
    `--username=${ROLE}`,
    `--pwfile=${join(draft, 'password')}`,
    '--auth=scram-sha-256',
    // Stretching protects guessable passwords. This one has 192 random bits, and every connection would pay for it.
    '--set=scram_iterations=1',
    '--encoding=UTF8',
    // The built-in provider knows Unicode case, and its order does not change with the machine's C library.
    '--locale=C',
    '--locale-provider=builtin',
    '--builtin-locale=C.UTF-8',
    '--no-instructions',
    '--no-sync',
  ];
}

/** initdb syncs its thousand files one after another; several at once share the disk's flushes. */
async function syncTree(root: string): Promise<void> {
  const paths = [root, ...fs.readdirSync(root, { recursive: true, encoding: 'utf8' }).map((name) => join(root, name))];
  const drain = async (): Promise<void> => {
    for (let path = paths.pop(); path !== undefined; path = paths.pop()) await sync(path);
  };
  await Promise.all(Array.from({ length: 16 }, drain));
}

async function sync(path: string): Promise<void> {
  const windows = process.platform === 'win32';
  if (windows && fs.statSync(path).isDirectory()) return;
  const file = await open(path, windows ? 'r+' : 'r');
  try {
    await file.sync();
  } finally {
    await file.close();
  }
}
