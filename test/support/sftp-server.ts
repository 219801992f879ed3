import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { writeFiles } from './folder.js';
import { freePort, requireProgram, skipWithout, startTethered } from './programs.js';
import { until } from './until.js';

/** Why the tests that need an SFTP server are skipped. */
export const sftpSkip = skipWithout('sshd', 'ssh-keygen');

export type SftpServer = Awaited<ReturnType<typeof startSftpServer>>;

/** Makes a key pair at `path`, and gives its fingerprint. */
export function makeKey(path: string, { type = 'ed25519', passphrase = '' } = {}): string {
  const keygen = requireProgram('ssh-keygen');
  execFileSync(keygen, ['-q', '-a', '1', '-t', type, '-N', passphrase, '-f', path]);
  return execFileSync(keygen, ['-l', '-f', `${path}.pub`], { encoding: 'utf8' }).split(' ')[1]!;
}

/**
 * OpenSSH on loopback, for the current user, as the connection `partner`. It starts in a moment. `without` names
 * requests that it neither offers nor obeys, such as `posix-rename`.
 */
export async function startSftpServer({ without = [] as string[] } = {}) {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'bw-sshd-')));
  const port = await freePort();
  const key = join(home, 'user');
  makeKey(key);
  const hostKey = makeKey(join(home, 'host'));
  const otherHostKey = makeKey(join(home, 'other-host'), { type: 'ecdsa' });
  const settings = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${home}/host`,
    `HostKey ${home}/other-host`,
    `AuthorizedKeysFile ${key}.pub`,
    `PidFile ${home}/pid`,
    'StrictModes no',
    'PasswordAuthentication no',
    'KbdInteractiveAuthentication no',
    'DisableForwarding yes',
    'MaxStartups 100',
    `Subsystem sftp internal-sftp${without.length > 0 ? ` -P ${without.join(',')}` : ''}`,
  ];
  writeFileSync(join(home, 'sshd_config'), `${settings.join('\n')}\n`);
  // As root it needs this folder, which its service would have made.
  if (process.getuid?.() === 0) mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });
  const stopServer = startTethered('sshd', ['-D', '-e', '-f', join(home, 'sshd_config')]);
  await until(() => existsSync(join(home, 'pid')), 'sshd to listen');
  const user = userInfo().username;
  /** The connection's URL. Give the port of a proxy to go through that. */
  const url = (through = port) => `sftp://${user}@127.0.0.1:${through}?key=${key}&hostKey=${hostKey}`;
  return {
    port,
    user,
    key,
    hostKey,
    /** The server has a key of a second type, which clients like less. */
    otherHostKey,
    url,
    /** What batchwright needs to reach it. Give it to a process, or to `vi.stubEnv`. */
    env: { BATCHWRIGHT_SFTP_PARTNER: url() },
    /** A new, empty folder on the server, with the same methods as an `s3Bucket`. */
    folder() {
      const dir = mkdtempSync(join(home, 'files-'));
      return {
        dir,
        path: (name: string) => `sftp://partner${dir}/${name}`,
        write: async (name: string, content: string | Uint8Array) => writeFiles(dir, { [name]: content }),
        read: async (name: string): Promise<Buffer> => readFileSync(join(dir, name)),
        /** Every file, and every hidden folder. */
        names: async () =>
          readdirSync(dir, { recursive: true, withFileTypes: true })
            .filter((entry) => !entry.isDirectory() || entry.name.startsWith('.'))
            .map((entry) => join(entry.parentPath, entry.name).slice(dir.length + 1))
            .sort(),
      };
    },
    async stop() {
      await stopServer();
      rmSync(home, { recursive: true, force: true });
    },
  };
}
