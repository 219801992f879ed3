import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import ssh2, { type AuthContext, type Connection, type ServerChannel } from 'ssh2';
import { onTestFinished } from 'vitest';
import { tempFolder } from './folder.js';
import { makeKey } from './sftp-server.js';

const requestTypes = { open: 3, close: 4, write: 6, cut: 10, mkdir: 14, rename: 18, extension: 200 };
const [fstatType, attributesType] = [8, 105];
const nobody = { uid: 65534, gid: 65534 };
const programs = ['/usr/lib/openssh/sftp-server', '/usr/libexec/openssh/sftp-server', '/usr/libexec/sftp-server'];

const startsWithPacket = (bytes: Buffer) => bytes.length > 4 && bytes.length >= 4 + bytes.readUInt32BE();

export const sftpPassword = 'p@ss/w#rd+4711';

/** A request that has not been passed on. */
export interface HeldRequest {
  /** Passes it on, with all that has come after it. */
  release(): void;
  /** Ends the client's connection. The request can still be released, as one that was under way. */
  drop(): void;
}

/**
 * OpenSSH's own SFTP program behind a login that takes a password, which sshd gives only to real accounts. Requests
 * are in the clear here, so a test can hold up a chosen one. `hidesSizes` gives the size 0 for `open` files, or for `all`.
 * `unprivileged` makes it heed permissions even when the tests run as root.
 */
export async function watchedSftpServer({
  method = 'password',
  without = [] as string[],
  hidesSizes = '',
  unprivileged = false,
} = {}) {
  const keyFile = join(tempFolder(), 'host');
  const hostKey = makeKey(keyFile, { type: 'ecdsa' });
  const endings: (() => void)[] = [];
  const logins: string[] = [];
  let trap: { type: number; text: RegExp; sprung: (held: HeldRequest) => void } | undefined;

  const logIn = (login: AuthContext) => {
    const judge = (given: string) => (logins.push(given) && given === sftpPassword ? login.accept() : login.reject());
    if (login.method !== method) login.reject();
    else if (login.method === 'password') judge(login.password);
    else if (login.method === 'keyboard-interactive') {
      login.prompt([{ prompt: 'Password:', echo: false }], (answers) => judge(answers[0]!));
    }
  };

  const serve = (connection: Connection, channel: ServerChannel) => {
    const args = without.length > 0 ? ['-P', without.join(',')] : [];
    const user = unprivileged && process.getuid?.() === 0 ? nobody : {};
    const program = spawn(programs.find(existsSync)!, args, { ...user, stdio: ['pipe', 'pipe', 'ignore'] });
    endings.push(() => program.kill('SIGKILL'));
    const fstats = new Set<number>();
    let answers = Buffer.alloc(0);
    program.stdout.on('data', (data: Buffer) => {
      for (answers = Buffer.concat([answers, data]); startsWithPacket(answers);) {
        const answer = answers.subarray(0, 4 + answers.readUInt32BE());
        answers = answers.subarray(answer.length);
        const isHidden = hidesSizes === 'all' || (hidesSizes === 'open' && fstats.has(answer.readUInt32BE(5)));
        if (isHidden && answer[4] === attributesType) answer.fill(0, 13, 21);
        if (channel.writable) channel.write(answer);
      }
    });
    let waiting = Buffer.alloc(0);
    let isHeld = false;
    const passOn = (mayHold = true) => {
      for (; !isHeld && startsWithPacket(waiting); mayHold = true) {
        const request = waiting.subarray(0, 4 + waiting.readUInt32BE());
        if (mayHold && trap?.type === request[4] && trap.text.test(request.toString('latin1'))) {
          isHeld = true;
          const release = () => {
            isHeld = false;
            passOn(false);
          };
          trap.sprung({ release, drop: () => connection.end() });
          trap = undefined;
          return;
        }
        if (request[4] === fstatType) fstats.add(request.readUInt32BE(5));
        program.stdin.write(request);
        waiting = waiting.subarray(request.length);
      }
    };
    channel
      .on('error', () => 'the client has gone')
      .on('data', (data: Buffer) => {
        waiting = Buffer.concat([waiting, data]);
        passOn();
      });
  };

  const server = new ssh2.Server({ hostKeys: [readFileSync(keyFile)] }, (connection) => {
    endings.push(() => connection.end());
    connection.on('error', () => 'the client has gone').on('authentication', logIn);
    connection.on('session', (accept) => accept().on('subsystem', (open) => serve(connection, open())));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const end of endings) end();
    server.close();
  });
  const { port } = server.address() as AddressInfo;
  return {
    hostKey,
    /** The passwords that it has been sent. */
    logins,
    url: (password = sftpPassword, key = hostKey) =>
      `sftp://anna:${encodeURIComponent(password)}@127.0.0.1:${port}?hostKey=${key}`,
    hold: (type: keyof typeof requestTypes, text = /./) =>
      new Promise<HeldRequest>((sprung) => (trap = { type: requestTypes[type], text, sprung })),
  };
}
