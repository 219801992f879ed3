import type { Stats } from 'ssh2';
import { mapOverlapping, readAhead } from '../overlap.js';
import { type Session, unlessRefused } from './session.js';

/** Every server takes requests of this size. */
const requestBytes = 30 * 1024;
const pieceBytes = 8 * requestBytes;
/** About 2 MB are under way, which is all that an SSH channel lets through before an answer. */
const requestsAtOnce = 64;

/** The protocol's flags: read is 1, write 2, create 8 and exclusive 32. `w` would truncate. */
const flags = { read: 1, write: 2, create: 2 | 8 | 32 };

/** A file that is open on a server. Its reads and writes overlap, so their speed does not depend on the distance. */
export class RemoteFile {
  #isOpen = true;

  private constructor(
    readonly session: Session,
    readonly path: string,
    private readonly handle: Buffer,
  ) {
    session.handles++;
  }

  static async open(session: Session, path: string, purpose: keyof typeof flags): Promise<RemoteFile> {
    const handle = await session.request<Buffer>((sftp, done) => sftp.open(path, flags[purpose], done));
    return new RemoteFile(session, path, handle);
  }

  get isUsable(): boolean {
    return this.#isOpen && !this.session.isOver;
  }

  /** Some servers refuse to describe an open file, and some call each one empty. */
  async stat(): Promise<Stats> {
    const byHandle = await unlessRefused(this.session.request<Stats>((sftp, done) => sftp.fstat(this.handle, done)));
    return byHandle?.size ? byHandle : this.session.request<Stats>((sftp, done) => sftp.stat(this.path, done));
  }

  /** The bytes up to `end`, or up to the file's. `check` runs after each piece is read and before it is given. */
  async *read(start: number, end: number, check?: () => Promise<void>): AsyncGenerator<Buffer, void> {
    const readPiece = async (at: number): Promise<Buffer> => {
      const piece = Buffer.allocUnsafe(Math.min(pieceBytes, end - at));
      const counts = await Promise.all(
        slices(piece).map((slice, index) => this.#fill(slice, at + index * requestBytes)),
      );
      await check?.();
      const short = counts.findIndex((count) => count < requestBytes);
      return short < 0 ? piece : piece.subarray(0, short * requestBytes + counts[short]!);
    };
    function* tasks(): Generator<() => Promise<Buffer>> {
      for (let at = start; at < end; at += pieceBytes) yield () => readPiece(at);
    }
    for await (const piece of readAhead(tasks(), (2 * requestsAtOnce * requestBytes) / pieceBytes)) {
      yield piece;
      if (piece.length < pieceBytes) return;
    }
  }

  async write(bytes: Buffer, position: number): Promise<void> {
    await mapOverlapping(slices(bytes), requestsAtOnce, (slice, index) =>
      this.session.request((sftp, done) =>
        sftp.write(this.handle, slice, 0, slice.length, position + index * requestBytes, done),
      ),
    );
  }

  /** Puts what was written on the server's disk, if the server can be asked to. */
  async sync(): Promise<void> {
    await this.session.extension((sftp, done) => sftp.ext_openssh_fsync(this.handle, done));
  }

  /** Many servers refuse or ignore this. */
  async trySetting(attributes: { size?: number; mode?: number }): Promise<void> {
    await unlessRefused(this.session.request((sftp, done) => sftp.fsetstat(this.handle, attributes, done)));
  }

  /** A server may say only now that it could not store the bytes. */
  async close(): Promise<void> {
    if (!this.isUsable) return;
    this.#isOpen = false;
    this.session.handles--;
    await this.session.request((sftp, done) => sftp.close(this.handle, done));
  }

  async release(): Promise<void> {
    await this.close().catch(() => 'the handle goes with the connection');
  }

  /** A server may answer with fewer bytes than were asked for. */
  async #fill(buffer: Buffer, position: number): Promise<number> {
    let filled = 0;
    while (filled < buffer.length && this.#isOpen) {
      const count = await this.session.request<number>((sftp, done) =>
        sftp.read(this.handle, buffer, filled, buffer.length - filled, position + filled, done),
      );
      if (count === 0) break;
      filled += count;
    }
    return filled;
  }
}

function slices(bytes: Buffer): Buffer[] {
  const length = Math.ceil(bytes.length / requestBytes);
  return Array.from({ length }, (_, index) => bytes.subarray(index * requestBytes, (index + 1) * requestBytes));
}
