import { dirname } from 'node:path/posix';
import { crc32 } from 'node:zlib';
import { type ArtifactContext, codeOf } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';
import { folderOf, nameOf } from '../paths.js';
import { noteStaging, stagingsOf } from '../note-staging.js';
import { outputLost, StagingNames } from '../staging-names.js';
import { nothing, type OutputCheckpoint, type StorageOutput, type Written } from '../storage.js';
import { asideOf } from './leftover-part.js';
import { PartFile } from './part-file.js';
import { RemoteFile } from './remote-file.js';
import { entriesOf, locate, makeFolders, removeWhole, renameOver, sftpError, statIfPresent } from './remote-paths.js';
import { type Session, status, unlessRefused } from './session.js';

const kind = 'sftp-part';

/** How much of a carried-over file is gathered for one write. */
const carriedBytes = 2 ** 20;

/**
 * A file that is renamed into place when it is complete. Each attempt builds it in a hidden file of its own, so a lost
 * attempt that wakes up can write only to a file that nobody will publish, and has nothing to rename.
 */
export class SftpOutput implements StorageOutput {
  readonly #path: string;
  readonly #context: ArtifactContext;
  readonly #names: StagingNames;
  #session!: Session;
  #target!: string;
  #part: PartFile | undefined;
  /** A file that is being filled from an earlier one, kept so that a dropped connection loses no progress. */
  #carrying: { source: string; part: PartFile } | undefined;
  /** The files of earlier attempts, and this attempt's earlier ones. */
  #superseded: string[] = [];
  /** The files of this attempt that no checkpoint needs. */
  #unneeded: string[] = [];
  #commitsAtOpen = 0;
  #isPublished = false;

  constructor(path: string, context: ArtifactContext) {
    this.#path = path;
    this.#context = context;
    this.#names = new StagingNames(nameOf(path), context);
  }

  get written(): Written {
    return this.#part?.written ?? nothing;
  }

  open(committed: OutputCheckpoint = nothing): Promise<void> {
    return this.#connected(async () => {
      if (!this.#part) await this.#survey();
      if (!(await this.#part?.cutTo(committed))) await this.#beginPart(committed);
      this.#commitsAtOpen = this.#context.step.metrics.commitCount;
    });
  }

  append(bytes: Buffer): Promise<void> {
    return this.#connected(async () => {
      if (!this.#part!.accepts(bytes)) await this.#beginPart(this.written);
      // Only an attempt that has committed knows that it is the successor, and not the one that was lost.
      if (this.#context.step.metrics.commitCount > this.#commitsAtOpen) await this.#removeSuperseded();
      await this.#part!.append(bytes, { sync: true });
    });
  }

  checkpoint(): OutputCheckpoint {
    const { path } = this.#part!;
    this.#unneeded = this.#unneeded.filter((each) => each !== path);
    return this.written;
  }

  publish(): Promise<void> {
    return this.#connected(async () => {
      if (!this.#part!.isSettled) await this.#beginPart(this.written);
      const part = this.#part!;
      await part.close();
      const stats = await statIfPresent(this.#session, part.path);
      if (stats?.size === part.written.length) {
        // The files that could stand in for this one are about to go.
        this.checkpoint();
        await this.#removeSuperseded();
        await renameOver(this.#session, part.path, this.#target, asideOf(part.path));
      } else {
        // The answer to the rename may have been lost.
        if (stats || !(await this.#isInPlace())) throw outputLost(this.#path, part.written.length);
        await removeWhole(this.#session, asideOf(part.path));
      }
      this.#isPublished = true;
    });
  }

  async close(): Promise<void> {
    await this.#part?.release();
    await this.#carrying?.part.release();
    this.#carrying = undefined;
    if (this.#isPublished || this.#unneeded.length === 0) return;
    if (this.#part && this.#unneeded.includes(this.#part.path)) this.#part = undefined;
    const unneeded = this.#unneeded.splice(0);
    await this.#connected(async () => {
      for (const path of unneeded) await removeWhole(this.#session, path);
    }).catch(
      () => 'The error that ended the step matters more. They go with the restart, or when the run is given up.',
    );
  }

  /** Checks the place, and finds what earlier attempts have left. */
  async #survey(): Promise<void> {
    const existing = await statIfPresent(this.#session, this.#target);
    if (existing?.isFile() === false) {
      throw new FileError('FILE_UNWRITABLE', `${this.#path} is a folder, a pipe or a device. Give the path of a file.`);
    }
    await makeFolders(this.#session, dirname(this.#target));
    const earlier = await stagingsOf(this.#context, kind, this.#path);
    // A failover can lose a note. The folder may be large or forbidden, so only a restart tries to list it.
    const isRestart = earlier.length > 0 || this.#context.step.resuming;
    const listed = isRestart ? await unlessRefused(this.#listAttempts()) : [];
    this.#superseded = [...new Set([...earlier, ...(listed ?? [])])].map((name) => folderOf(this.#target) + name);
  }

  async #listAttempts(): Promise<string[]> {
    const names: string[] = [];
    for await (const { filename } of entriesOf(this.#session, dirname(this.#target))) {
      if (filename.startsWith(this.#names.own) && !filename.endsWith('.old.part')) names.push(filename);
    }
    return names;
  }

  async #beginPart(committed: Written): Promise<void> {
    const sources = [...(this.#part ? [this.#part.path] : []), ...this.#superseded];
    // The output itself is a source when the last attempt was cut off after its rename.
    const part =
      committed.length === 0 ? await this.#newPart() : await this.#carryOver([...sources, this.#target], committed);
    await this.#part?.release();
    this.#part = part;
    this.#superseded = [...new Set([...sources, ...this.#superseded])].filter((path) => path !== part.path);
    this.#commitsAtOpen = this.#context.step.metrics.commitCount;
  }

  async #newPart(): Promise<PartFile> {
    const staging = { output: this.#path, hidden: this.#names.unique() };
    const part = new PartFile(this.#path, folderOf(this.#target) + staging.hidden);
    await noteStaging(this.#context, kind, staging);
    // Of two partitions that begin at once, the later note sees the earlier.
    if (this.#context.step.partition !== null) await stagingsOf(this.#context, kind, this.#path);
    // Listed before it exists, since an answer may be lost.
    this.#unneeded.push(part.path);
    this.#superseded.push(part.path);
    await part.create((await statIfPresent(this.#session, this.#target))?.mode);
    // A successor that has finished meanwhile could not remove this file, so this attempt must find out.
    await noteStaging(this.#context, kind, staging).catch(async (error) => {
      await part.release();
      throw error;
    });
    return part;
  }

  async #carryOver(sources: string[], committed: Written): Promise<PartFile> {
    for (const source of sources.slice(Math.max(0, sources.indexOf(this.#carrying?.source ?? '')))) {
      if (source === this.#carrying?.part.path) continue;
      if (((await statIfPresent(this.#session, source))?.size ?? 0) < committed.length) continue;
      if (this.#carrying?.source !== source) this.#carrying = { source, part: await this.#newPart() };
      const { part } = this.#carrying;
      await this.#readFrom(source, part.written.length, committed.length, (bytes) =>
        part.append(bytes, { sync: false }),
      );
      const isWhole = part.written.length === committed.length && part.written.crc === committed.crc;
      if (isWhole) await part.sync();
      this.#carrying = undefined;
      if (isWhole) return part;
      await part.release();
    }
    throw outputLost(this.#path, committed.length);
  }

  async #isInPlace(): Promise<boolean> {
    const { length, crc } = this.written;
    if ((await statIfPresent(this.#session, this.#target))?.size !== length) return false;
    let found = 0;
    await this.#readFrom(this.#target, 0, length, (bytes) => {
      found = crc32(bytes, found);
    });
    return found === crc;
  }

  /** A file that has gone gives nothing. */
  async #readFrom(path: string, start: number, end: number, take: (bytes: Buffer) => unknown): Promise<void> {
    const file = await unlessRefused(RemoteFile.open(this.#session, path, 'read'), status.noSuchFile);
    if (!file) return;
    try {
      const pieces: Buffer[] = [];
      for await (const piece of file.read(start, end)) {
        if (pieces.push(piece) * piece.length >= carriedBytes) await take(Buffer.concat(pieces.splice(0)));
      }
      await take(Buffer.concat(pieces));
    } finally {
      await file.release();
    }
  }

  async #removeSuperseded(): Promise<void> {
    for (; this.#superseded.length > 0; this.#superseded.pop()) {
      const path = this.#superseded.at(-1)!;
      await removeWhole(this.#session, path);
      await removeWhole(this.#session, asideOf(path));
    }
  }

  async #connected(work: () => Promise<void>): Promise<void> {
    const carried = (): number => this.#carrying?.part.written.length ?? 0;
    for (;;) {
      const before = carried();
      try {
        ({ session: this.#session, remote: this.#target } = await locate(this.#path));
        return await work();
      } catch (error) {
        // The caller counts its tries, and a long copy may meet any number of drops.
        const hasAdvanced = codeOf(error) === 'STORAGE_UNAVAILABLE' && carried() > before;
        if (!hasAdvanced) throw sftpError(error, this.#path, 'FILE_UNWRITABLE');
      }
    }
  }
}
