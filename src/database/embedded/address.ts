import * as fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { ifPresent, readIfPresent, type StateFolder } from './state-folder.js';

/** The superuser's name. */
export const ROLE = 'batchwright';

const SOCKET_PORT = 5432;
const SOCKET_FILE = `.s.PGSQL.${SOCKET_PORT}`;
/** macOS allows 103 bytes and Linux 107. */
const MAX_SOCKET_PATH = 103;

/** Where the server listens. It follows from the folder's path and password alone, so it survives restarts. */
export class Address {
  readonly password: string;
  /** The socket's folder, or on Windows the loopback address. */
  readonly host: string;
  readonly port: number;
  /** For what must have a short, plain path. Not below TMPDIR, which differs between a user's processes. */
  readonly scratch: string;

  /** Call it under the lock, since it makes the password on first use. */
  static async of(folder: StateFolder): Promise<Address> {
    return new Address(folder, readIfPresent(folder.password)?.trim() || (await createPassword(folder)));
  }

  private constructor(
    private readonly folder: StateFolder,
    secret: string,
  ) {
    // The first part salts the scratch folder's name, so that no other user can take that name beforehand.
    const [salt = '', password = ''] = secret.split(':');
    const hash = hashOf(`${process.getuid?.()}:${folder.path}`);
    const windows = process.platform === 'win32';
    this.password = password;
    this.scratch = windows ? join(folder.path, 'scratch') : `/tmp/batchwright-${salt}${hash.toString(16)}`;
    this.port = windows ? 20_000 + (hash % 20_000) : SOCKET_PORT;
    if (windows) this.host = '127.0.0.1';
    else this.host = suitsSocket(folder.socket) ? folder.socket : join(this.scratch, 'socket');
  }

  get url(): string {
    const login = `postgresql://${ROLE}:${this.password}`;
    if (process.platform === 'win32') return `${login}@${this.host}:${this.port}/postgres`;
    // Both libpq and pg let `host` override the authority, and a URL without an authority is not valid to `new URL`.
    return `${login}@localhost:${this.port}/postgres?host=${this.host.split('/').map(encodePart).join('/')}`;
  }

  /** Makes the short link to the socket's folder, when one is needed and is not there. */
  link(): void {
    if (process.platform === 'win32' || this.host === this.folder.socket) return;
    this.makeScratch();
    if (ifPresent(() => fs.readlinkSync(this.host)) === this.folder.socket) return;
    fs.rmSync(this.host, { force: true });
    fs.symlinkSync(this.folder.socket, this.host);
  }

  makeScratch(): void {
    fs.mkdirSync(this.scratch, { recursive: true, mode: 0o711 });
    if (!this.ownsScratch()) {
      throw new BatchRuntimeError(
        'EMBEDDED_FOLDER_UNUSABLE',
        `The embedded database needs ${this.scratch}, which belongs to another user. Have it removed.`,
      );
    }
    fs.chmodSync(this.scratch, 0o711);
  }

  removeScratch(): void {
    if (this.ownsScratch()) fs.rmSync(this.scratch, { recursive: true, force: true });
  }

  /** Whether something accepts connections here. */
  answers(): Promise<boolean> {
    return new Promise((resolve) => {
      const socket =
        process.platform === 'win32' ? connect(this.port, this.host) : connect(join(this.host, SOCKET_FILE));
      socket.once('error', (error: NodeJS.ErrnoException) => resolve(error.code === 'EAGAIN'));
      socket.once('connect', () => {
        socket.destroy();
        resolve(true);
      });
    });
  }

  private ownsScratch(): boolean {
    const stat = fs.lstatSync(this.scratch, { throwIfNoEntry: false });
    return stat !== undefined && stat.isDirectory() && stat.uid === (process.getuid?.() ?? stat.uid);
  }
}

/** Postgres and libpq both read a comma as the end of a list item, and Postgres' lock files are made of lines. */
function suitsSocket(folder: string): boolean {
  return Buffer.byteLength(join(folder, SOCKET_FILE)) <= MAX_SOCKET_PATH && !/[,"\p{Cc}]/u.test(folder);
}

/** Also escapes what a shell would read, since people paste the URL. */
function encodePart(part: string): string {
  return encodeURIComponent(part).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** FNV-1a. Loading node:crypto would cost more than all the rest of joining a running server. */
function hashOf(text: string): number {
  return Buffer.from(text).reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0;
}

async function createPassword(folder: StateFolder): Promise<string> {
  if (fs.existsSync(folder.data)) {
    throw new BatchRuntimeError(
      'EMBEDDED_DATA_DAMAGED',
      `${folder.password} is missing or empty, and the embedded database cannot be opened without it. Restore the ` +
        `file, or move ${folder.path} away to begin with an empty database.`,
    );
  }
  const { randomBytes } = await import('node:crypto');
  const secret = `${randomBytes(6).toString('hex')}:${randomBytes(24).toString('hex')}`;
  const draft = `${folder.password}.new`;
  fs.writeFileSync(draft, `${secret}\n`, { mode: 0o600, flush: true });
  folder.handOver(draft);
  fs.renameSync(draft, folder.password);
  return secret;
}
