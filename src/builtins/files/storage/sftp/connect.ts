import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { connect as connectSocket, type Socket } from 'node:net';
import { resolve } from 'node:path';
import type { AnyAuthMethod, Client, ConnectConfig, ParsedKey, ServerHostKeyAlgorithm, SFTPWrapper } from 'ssh2';
import { codeOf, messageOf } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';
import { StorageUnavailableError } from '../storage-errors.js';
import type { ConnectionSettings } from './connection-settings.js';

type Ssh2 = typeof import('ssh2');

export interface Link {
  readonly client: Client;
  readonly socket: Socket;
  readonly sftp: SFTPWrapper;
}

interface HostKey {
  readonly type: string;
  readonly fingerprint: string;
}

/** Decrypting a key blocks the thread for a long while, by design, so it is done once. */
const parsedKeys = new Map<string, ParsedKey>();

/**
 * Logs in, once the server has shown a key that the settings name. A server has a key of each of several types and
 * shows one at a time, so each is asked for before it is refused.
 */
export async function connect(settings: ConnectionSettings): Promise<Link> {
  const ssh2 = await load('ssh2');
  const key = await readKey(ssh2, settings);
  const refused: HostKey[] = [];
  for (;;) {
    const refusedBefore = refused.length;
    let isVerified = false;
    const hostVerifier = (hostKey: Buffer): boolean => {
      const shown = describeKey(hostKey);
      isVerified = settings.hostKeys.includes(shown.fingerprint);
      if (!isVerified && !refused.some(({ type }) => type === shown.type)) refused.push(shown);
      return isVerified;
    };
    const serverHostKey = { append: [], prepend: [], remove: refused.flatMap(algorithmsOf) };
    try {
      const authHandler = loginMethods(settings, key);
      return await logIn(new ssh2.Client(), settings, { authHandler, hostVerifier, algorithms: { serverHostKey } });
    } catch (error) {
      if (refused.length > refusedBefore) continue;
      throw refused.length > 0 && !isVerified && levelOf(error) === 'handshake'
        ? unknownHost(settings, refused)
        : explain(error, settings);
    }
  }
}

/**
 * The name is hidden from bundlers. ssh2 has native parts that they fail on, which would break the bundle of every
 * application that merely has the package installed.
 */
async function load(name: string): Promise<Ssh2> {
  try {
    return ((await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as { default: Ssh2 }).default;
  } catch (cause) {
    const problem = 'An sftp:// path needs the package ssh2, in a node_modules folder even beside a bundle.';
    throw new FileError('MISSING_PACKAGE', `${problem} Install it with: npm install ssh2`, { cause });
  }
}

async function readKey(
  ssh2: Ssh2,
  { variable, keyFile, passphrase }: ConnectionSettings,
): Promise<ParsedKey | undefined> {
  if (keyFile === undefined) return undefined;
  const invalid = (problem: string): FileError => new FileError('INVALID_SETTING', `The key of ${variable} ${problem}`);
  if (keyFile.includes('PRIVATE KEY')) throw invalid('is the key itself. Give the path of its file.');
  const bytes = await readFile(keyFile).catch((error) => {
    throw invalid(`cannot be read from ${resolve(keyFile)} (${codeOf(error)}). Give the path of a private key.`);
  });
  // An editor or a secret store may have added a byte-order mark or blank lines, or changed the line ends.
  const text = bytes
    .toString()
    .trim()
    .replace(/[ \t]*\r\n?/g, '\n');
  const source = JSON.stringify([text, passphrase]);
  const key = parsedKeys.get(source) ?? ssh2.utils.parseKey(text, passphrase);
  if (key instanceof Error) {
    const remedy = /passphrase/i.test(key.message)
      ? 'Give the right one with &passphrase=…'
      : "Give a private key in OpenSSH's format.";
    throw invalid(`cannot be used (${key.message}). ${remedy}`);
  }
  if (!key.isPrivateKey()) throw invalid('is a public key. Give the private one, whose name has no .pub.');
  parsedKeys.set(source, key);
  return key;
}

function loginMethods({ user: username, password }: ConnectionSettings, key: ParsedKey | undefined): AnyAuthMethod[] {
  const methods: AnyAuthMethod[] = [{ type: 'none', username }];
  if (key) methods.push({ type: 'publickey', username, key });
  if (password === undefined) return methods;
  methods.push({ type: 'password', username, password });
  // Many servers ask for the password in this way only.
  methods.push({
    type: 'keyboard-interactive',
    username,
    prompt: (_name, _instructions, _language, prompts, answer) =>
      answer(prompts.map(({ echo }) => (echo ? '' : password))),
  });
  return methods;
}

function logIn(client: Client, settings: ConnectionSettings, config: ConnectConfig): Promise<Link> {
  const { host, port, user, timeoutMs } = settings;
  const socket = connectSocket({ host, port, noDelay: true });
  return new Promise<Link>((resolveLink, reject) => {
    socket.setTimeout(timeoutMs, () => reject(new Error(`no answer within ${timeoutMs / 1000} s`)));
    socket.on('error', reject).on('close', () => reject(new Error('the server closed the connection')));
    client.on('error', reject);
    client.on('ready', () => {
      client.sftp((error, sftp) =>
        error ? reject(error) : resolveLink({ client, socket: socket.setTimeout(0), sftp }),
      );
    });
    client.connect({ ...config, username: user, sock: socket, readyTimeout: 0 });
  }).catch((error) => {
    socket.destroy();
    throw error;
  });
}

function describeKey(key: Buffer): HostKey {
  const hash = createHash('sha256').update(key).digest('base64').replace(/=$/, '');
  return { type: key.toString('latin1', 4, 4 + key.readUInt32BE(0)), fingerprint: `SHA256:${hash}` };
}

function algorithmsOf({ type }: HostKey): ServerHostKeyAlgorithm[] {
  return type === 'ssh-rsa' ? ['rsa-sha2-512', 'rsa-sha2-256', 'ssh-rsa'] : [type as ServerHostKeyAlgorithm];
}

function unknownHost({ variable, hostKeys }: ConnectionSettings, shown: HostKey[]): FileError {
  const keys = shown.map(({ type, fingerprint }) => `${fingerprint} (${type})`).join(', ');
  const problem =
    hostKeys.length === 0
      ? `${variable} has no hostKey, so its server cannot be verified.`
      : `The server of ${variable} does not have its hostKey. The key has changed, or another machine answers.`;
  const remedy = `If the server's owner confirms that, put hostKey=${shown[0]!.fingerprint} in the URL.`;
  return new FileError('HOST_KEY_UNKNOWN', `${problem} It shows ${keys}. ${remedy}`);
}

/** A refused login is not tried again, since that could lock the account. */
function explain(error: unknown, { variable }: ConnectionSettings): Error {
  const answer = messageOf(error) || (codeOf(error) ?? '');
  if (levelOf(error) === 'client-authentication') {
    const remedy = 'Check the user, and the key or password.';
    return new FileError('STORAGE_DENIED', `The server of ${variable} refused the login. ${remedy}`);
  }
  if (/no matching|subsystem/i.test(answer)) {
    const remedy = "Ask the server's owner to offer SFTP with current algorithms.";
    return new FileError('STORAGE_DENIED', `The server of ${variable} cannot be used (${answer}). ${remedy}`);
  }
  return new StorageUnavailableError(answer);
}

function levelOf(error: unknown): unknown {
  return (error as { level?: unknown }).level;
}
