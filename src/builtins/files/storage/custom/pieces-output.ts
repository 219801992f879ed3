import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import type { ArtifactContext } from '../../../../artifacts/index.js';
import { folderOf, nameOf } from '../paths.js';
import { outputLost, sharedByPartitions, StagingNames } from '../staging-names.js';
import { nothing, type StorageOutput, type StoredFile, type Written } from '../storage.js';
import type { CustomStorage } from './custom-storage.js';
import { chainOf, listPieces, pieceName, type Pieces, piecesKind, removePieces } from './pieces.js';

/**
 * An output in a storage that can only write whole files. Each append is a hidden file beside it, and publishing joins
 * them. No piece is ever given other bytes, so a lost worker that wakes up harms none.
 */
export class PiecesOutput implements StorageOutput {
  written = nothing;
  readonly #prefix: string;
  readonly #attempt: string;
  #hasUnneededPieces = true;

  constructor(
    private readonly storage: CustomStorage,
    private readonly path: string,
    private readonly context: ArtifactContext,
  ) {
    this.#prefix = folderOf(path) + new StagingNames(nameOf(path), context).own;
    this.#attempt = this.#prefix + randomBytes(6).toString('hex');
  }

  async open({ length, crc }: Written = nothing): Promise<void> {
    await this.#note();
    const committed = { length, crc };
    if (length > 0 && !(await this.#chain(committed))) {
      // The output itself is the source when the last attempt was cut off after it had published.
      const published = await this.storage.stat(this.path);
      if (!published || published.size < length) throw outputLost(this.path, length);
      const start = this.storage.read(published, 0, length);
      await this.storage.write(pieceName(this.#attempt, nothing, committed), this.#proven(start, committed));
    }
    this.written = committed;
  }

  async append(bytes: Buffer): Promise<void> {
    if (bytes.length === 0) return;
    const after = { length: this.written.length + bytes.length, crc: crc32(bytes, this.written.crc) };
    await this.storage.write(pieceName(this.#attempt, this.written, after), Readable.from([bytes]));
    this.written = after;
  }

  checkpoint(): Written {
    this.#hasUnneededPieces = false;
    return this.written;
  }

  async publish(): Promise<void> {
    const { storage, path, written, context } = this;
    // When the pieces have gone, an earlier try has published, and the file only has to prove that.
    const sources = (await this.#chain(written)) ?? [await storage.stat(path)].filter((file) => file !== undefined);
    await storage.write(path, this.#proven(this.#bytesOf(sources), written));
    await removePieces(storage, this.#prefix);
    this.#hasUnneededPieces = false;
    // A partition's note stays, to refuse a later one with the same path.
    if (context.step.partition === null) await context.leftovers.forget({ kind: piecesKind, name: path });
  }

  async close(): Promise<void> {
    if (this.#hasUnneededPieces) await removePieces(this.storage, this.#attempt);
  }

  async #note(): Promise<void> {
    const { leftovers, step } = this.context;
    await leftovers.note({ kind: piecesKind, name: this.path, details: { prefix: this.#prefix } satisfies Pieces });
    if (step.partition === null) return;
    const notes = await leftovers.list(piecesKind);
    if (notes.some(({ name, partition }) => name === this.path && partition !== step.partition)) {
      throw sharedByPartitions(this.path);
    }
  }

  /** This attempt's pieces are preferred, since another that never committed may yet remove its own. */
  async #chain(written: Written): Promise<StoredFile[] | undefined> {
    const pieces = await listPieces(this.storage, this.#prefix);
    return chainOf([...pieces, ...pieces.filter(({ path }) => path.startsWith(this.#attempt))], written);
  }

  async *#bytesOf(files: readonly StoredFile[]): AsyncGenerator<Buffer, void> {
    for (const file of files) if (file.size > 0) yield* this.storage.read(file, 0, file.size);
  }

  /** Ends with an error unless these are the expected bytes, so that nothing wrong gets a name. */
  async *#proven(pieces: AsyncIterable<Buffer>, expected: Written): AsyncGenerator<Buffer, void> {
    let { length, crc } = nothing;
    for await (const piece of pieces) {
      if (piece.length === 0) continue;
      length += piece.length;
      crc = crc32(piece, crc);
      yield piece;
    }
    if (length !== expected.length || crc !== expected.crc) throw outputLost(this.path, expected.length);
  }
}
