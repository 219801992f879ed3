import { extname } from 'node:path/posix';
import { type ArtifactContext, messageOf } from '../../../../artifacts/index.js';
import { filesOf } from '../files.js';
import { noteStaging, stagingsOf } from '../note-staging.js';
import { folderOf, nameOf, splitPath } from '../paths.js';
import { digest, outputLost, StagingNames } from '../staging-names.js';
import { StorageUnavailableError } from '../storage-errors.js';
import { nothing, type OutputCheckpoint, type StorageOutput, type Written } from '../storage.js';
import { Bucket } from './bucket.js';
import { joinObjects, withinPartLimit } from './join-objects.js';
import { abortUploadsFor } from './leftover-pieces.js';
import { s3Error, statusOf } from './s3-errors.js';
import { partBytes, StagedPieces } from './staged-pieces.js';

const kind = 's3-pieces';

/** How long an attempt trusts that its marker is there. */
const trustMs = 1000;

const contentTypes: Readonly<Record<string, string>> = {
  '.csv': 'text/csv',
  '.gz': 'application/gzip',
  '.json': 'application/json',
  '.txt': 'text/plain',
  '.xlsx': 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  '.xml': 'application/xml',
  '.zip': 'application/zip',
};

/**
 * An object that is joined from staged pieces when it is complete.
 *
 * Each attempt has a marker among the pieces, and looks for it after it has begun its upload. A successor removes the
 * markers and then aborts the uploads. So a lost attempt that wakes up lacks either its marker or its upload, and
 * cannot replace what has been published since.
 */
export class S3Output implements StorageOutput {
  readonly #path: string;
  readonly #key: string;
  readonly #context: ArtifactContext;
  readonly #hidden: string;
  readonly #folder: string;
  #bucket!: Bucket;
  #pieces: StagedPieces | undefined;
  /** The markers that were there before this attempt's. */
  #predecessors: string[] = [];
  /** Whether a checkpoint may have been committed that needs this attempt's pieces. */
  #reliedOn = false;
  #mayHaveLeftUploads = false;
  #isPublished = false;
  #checkedAt = Date.now();

  constructor(path: string, context: ArtifactContext) {
    this.#path = path;
    this.#key = splitPath(path).key;
    this.#context = context;
    this.#hidden = `${new StagingNames(nameOf(path), context).own}part`;
    this.#folder = `${folderOf(this.#key)}${this.#hidden}/`;
  }

  get written(): Written {
    return this.#pieces?.written ?? nothing;
  }

  async open(committed: OutputCheckpoint = nothing): Promise<void> {
    this.#bucket = await Bucket.of(this.#path);
    const pieces = (this.#pieces ??= new StagedPieces(this.#bucket, this.#folder));
    if (!this.#reliedOn) await this.#begin();
    await this.#explained(async () => {
      if (!(await pieces.goTo(committed))) await this.#takeFromOutput(committed);
    });
  }

  async append(bytes: Buffer): Promise<void> {
    await this.#refuseIfSuperseded();
    await this.#explained(() => this.#pieces!.append(bytes));
  }

  checkpoint(): OutputCheckpoint {
    this.#reliedOn = true;
    return this.written;
  }

  async publish(): Promise<void> {
    this.#reliedOn = true;
    await this.#explained(() => this.#join());
    this.#isPublished = true;
    try {
      if (this.#mayHaveLeftUploads) await abortUploadsFor(this.#bucket, this.#key, this.#folder);
      await this.#bucket.removeAll(this.#folder);
    } catch (error) {
      // The pieces are a leftover, so their removal is tried again.
      const reason = messageOf(s3Error(error, this.#path, 'FILE_UNWRITABLE'));
      this.#context.log.warn(`${this.#path} is complete, but its pieces could not be removed: ${reason}`);
    }
  }

  async close(): Promise<void> {
    if (!this.#pieces || this.#isPublished) return;
    const { attempt } = this.#pieces;
    if (!this.#reliedOn) this.#pieces = undefined;
    try {
      // With no marker left, a successor has finished, and whatever this attempt has stored since is of no use.
      if (this.#reliedOn && (await this.#markers()).length > 0) return;
      await this.#bucket.removeAll(this.#folder, (key) => key.endsWith(attempt));
    } catch {
      // The error that ended the step matters more. The pieces go with the restart, or when the run is given up.
    }
  }

  get #marker(): string {
    return `${this.#folder}attempt/${this.#pieces!.attempt}`;
  }

  /** What the published object says of itself. */
  get #metadata(): { 'batchwright-writer': string; 'batchwright-content': string } {
    const { length, crc } = this.written;
    return { 'batchwright-writer': digest(this.#hidden, 16), 'batchwright-content': `${length}-${crc}` };
  }

  async #begin(): Promise<void> {
    const staging = { output: this.#path, hidden: this.#hidden };
    await noteStaging(this.#context, kind, staging);
    if (this.#context.step.partition !== null) await stagingsOf(this.#context, kind, this.#path);
    await this.#explained(async () => {
      this.#predecessors = (await this.#markers()).filter((key) => key !== this.#marker);
      await this.#bucket.put(this.#marker, Buffer.alloc(0));
    });
    // A successor that has finished meanwhile could not remove this marker, so this attempt must find out.
    await noteStaging(this.#context, kind, staging);
  }

  /** An attempt that wakes from a freeze is ended before it can tidy up, so it must not store a piece at all. */
  async #refuseIfSuperseded(): Promise<void> {
    const now = Date.now();
    if (Math.abs(now - this.#checkedAt) < trustMs) return;
    const marker = await this.#explained(() => this.#bucket.head(this.#marker));
    if (!marker) await noteStaging(this.#context, kind, { output: this.#path, hidden: this.#hidden });
    this.#checkedAt = now;
  }

  async #markers(): Promise<string[]> {
    const keys: string[] = [];
    for await (const key of this.#bucket.keys(`${this.#folder}attempt/`)) keys.push(key);
    return keys;
  }

  /** The output itself has the committed bytes when the last attempt was cut off after it had published. */
  async #takeFromOutput(committed: Written): Promise<void> {
    const pieces = this.#pieces!;
    const files = filesOf(this.#context);
    const output = await files.stat(this.#path);
    if (!output || output.size < committed.length) throw outputLost(this.#path, committed.length);
    await pieces.goTo(nothing);
    for (let at = 0; at < committed.length; at += partBytes) {
      await pieces.append(await files.bytes(output, at, Math.min(at + partBytes, committed.length)));
    }
    if (pieces.written.crc !== committed.crc) throw outputLost(this.#path, committed.length);
  }

  async #join(): Promise<void> {
    const bucket = this.#bucket;
    const pieces = this.#pieces!;
    const lost = outputLost(this.#path, this.written.length);
    const requireMarker = async (): Promise<void> => {
      if (!(await bucket.head(this.#marker))) throw lost;
    };
    try {
      await requireMarker();
      if (this.#predecessors.length > 0) {
        await bucket.remove(this.#predecessors.map((Key) => ({ Key })));
        await abortUploadsFor(bucket, this.#key, this.#folder);
      }
      const keys = await pieces.parts();
      if (!keys) throw lost;
      const whole = await withinPartLimit(bucket, keys, `${this.#folder}group/${pieces.attempt}.`);
      this.#mayHaveLeftUploads ||= whole !== keys;
      const { tail } = pieces;
      const ContentType = contentTypes[extname(this.#key).toLowerCase()];
      await joinObjects(bucket, tail.length > 0 || whole.length === 0 ? [...whole, tail] : whole, {
        object: { Key: this.#key, ContentType, Metadata: this.#metadata },
        begun: (tries) => {
          this.#mayHaveLeftUploads ||= tries > 1;
          return requireMarker();
        },
      });
    } catch (error) {
      this.#mayHaveLeftUploads ||= error !== lost;
      // An answer may have been lost, or a lost attempt may have published the same bytes meanwhile.
      if (await this.#isInPlace()) return;
      const wasAborted = statusOf(error) === 404 || (error as Error).name === 'InvalidPart';
      throw wasAborted ? new StorageUnavailableError('its upload was aborted') : error;
    }
  }

  async #isInPlace(): Promise<boolean> {
    const found = (await this.#bucket.head(this.#key))?.Metadata;
    return Object.entries(this.#metadata).every(([name, value]) => found?.[name] === value);
  }

  async #explained<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw s3Error(error, this.#path, 'FILE_UNWRITABLE');
    }
  }
}
