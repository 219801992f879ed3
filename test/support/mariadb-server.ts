import { execFile } from 'node:child_process';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { tempFolder } from './folder.js';
import { freePort, requireProgram, skipWithout, startTethered } from './programs.js';
import { until } from './until.js';

const run = promisify(execFile);

/** Why the tests that need MariaDB are skipped. */
export const mariadbSkip = skipWithout('mariadbd', 'mariadb-install-db', 'mariadb');

/** A new MariaDB on loopback, which is removed when the test finishes. Call it inside a test. */
export async function startMariadb() {
  const home = tempFolder();
  const port = await freePort();
  const socket = `--socket=${join(home, 'socket')}`;
  const settings = [
    '--no-defaults',
    `--datadir=${join(home, 'data')}`,
    '--innodb-log-file-size=4M',
    '--character-set-server=utf8mb4',
    // As root it must be told that this is meant.
    ...(userInfo().uid === 0 ? ['--user=root'] : []),
  ];
  const accounts = ['--auth-root-authentication-method=normal', '--skip-test-db', '--skip-name-resolve'];
  await run(requireProgram('mariadb-install-db'), [...settings, ...accounts]);

  /** Runs statements as the server's root, and gives their rows with a tab between two values. */
  async function sql(statements: string): Promise<string> {
    const client = ['--no-defaults', socket, '--user=root', '--default-character-set=utf8mb4', '--skip-column-names'];
    return (await run(requireProgram('mariadb'), [...client, '--execute', statements])).stdout;
  }

  let kill = async (): Promise<void> => undefined;
  async function start(): Promise<void> {
    kill = startTethered('mariadbd', [...settings, socket, '--bind-address=127.0.0.1', `--port=${port}`]);
    await until(() => sql('select 1').catch(() => false), 'MariaDB to answer');
  }
  onTestFinished(() => kill());
  await start();
  return { port, sql, start, kill: () => kill() };
}
