import { mkdir, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import type { ArtifactContext } from '../../../../artifacts/index.js';
import { digest, sharedByPartitions, StagingNames } from '../staging-names.js';
import { ifPresent } from './disk.js';

const abandonedAfterMs = 30 * 24 * 3600 * 1000;

/** The hidden files beside an output in which attempts build it. */
export class PartFiles {
  readonly #target: string;
  readonly #partition: number | null;
  readonly #names: StagingNames;

  constructor(target: string, context: ArtifactContext) {
    this.#target = target;
    this.#partition = context.step.partition;
    this.#names = new StagingNames(basename(target), context);
  }

  /** A path that no other attempt has. */
  newPath(): string {
    return join(dirname(this.#target), this.#names.unique());
  }

  /** The files of every attempt at this step or partition, in this job instance. */
  attempts(): Promise<string[]> {
    return this.#startingWith(this.#names.own);
  }

  /** Each partition would replace the output of the one before, so a shared path loses data. */
  async refuseOtherPartitions(): Promise<void> {
    if (this.#partition === null) return;
    const parts = await this.#startingWith(this.#names.step);
    const writing = parts.some((path) => !basename(path).startsWith(this.#names.own));
    const receipt = await ifPresent(readFile(this.#receiptPath(), 'utf8'));
    const published = receipt?.startsWith(`${await identityOf(this.#target)} ${this.#names.step}`);
    if (!writing && !(published && !receipt!.endsWith(this.#names.own))) return;
    throw sharedByPartitions(this.#target);
  }

  /** Notes which partition is about to publish, for one that starts later. The note stays out of the user's folder. */
  async leaveReceipt(part: string): Promise<void> {
    if (this.#partition === null) return;
    await mkdir(dirname(this.#receiptPath()), { recursive: true, mode: 0o700 });
    await writeFile(this.#receiptPath(), `${await identityOf(part)} ${this.#names.own}`);
  }

  /** Removes what other runs left, once it is so old that nobody will restart them. */
  async removeAbandoned(): Promise<void> {
    for (const path of await this.#startingWith(this.#names.output)) {
      const stats = await ifPresent(stat(path));
      if (stats && Date.now() - stats.mtimeMs > abandonedAfterMs) await rm(path, { force: true });
    }
  }

  async #startingWith(prefix: string): Promise<string[]> {
    const folder = dirname(this.#target);
    const names = await readdir(folder);
    return names.filter((name) => name.startsWith(prefix) && name.endsWith('.part')).map((name) => join(folder, name));
  }

  #receiptPath(): string {
    return join(tmpdir(), `batchwright-outputs-${process.getuid?.() ?? 'user'}`, digest(this.#target, 32));
  }
}

/** What tells one file from another, and survives a rename. */
async function identityOf(path: string): Promise<string> {
  const stats = await ifPresent(stat(path));
  return stats ? `${stats.ino}-${stats.mtimeMs}` : 'absent';
}
