import { createHash, randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import type { ArtifactContext } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';
import { ifPresent } from './disk.js';

const abandonedAfterMs = 30 * 24 * 3600 * 1000;

/** The hidden files beside an output in which attempts build it: `.NAME.OUTPUT.STEP.PARTITION.ATTEMPT.part`. */
export class PartFiles {
  readonly #target: string;
  readonly #partition: number | null;
  readonly #outputPrefix: string;
  readonly #stepPrefix: string;
  readonly #ownPrefix: string;

  constructor(target: string, { job, step }: ArtifactContext) {
    const name = basename(target);
    this.#target = target;
    this.#partition = step.partition;
    this.#outputPrefix = `.${[...name].slice(0, 40).join('')}.${digest(name, 6)}.`;
    this.#stepPrefix = `${this.#outputPrefix}${digest(`${job.jobName}/${job.instanceId}/${step.stepName}`, 10)}.`;
    this.#ownPrefix = `${this.#stepPrefix}${step.partition ?? 'all'}.`;
  }

  /** A path that no other attempt has. */
  newPath(): string {
    return join(dirname(this.#target), `${this.#ownPrefix}${randomBytes(6).toString('hex')}.part`);
  }

  /** The files of every attempt at this step or partition, in this job instance. */
  attempts(): Promise<string[]> {
    return this.#startingWith(this.#ownPrefix);
  }

  /** Each partition would replace the output of the one before, so a shared path loses data. */
  async refuseOtherPartitions(): Promise<void> {
    if (this.#partition === null) return;
    const parts = await this.#startingWith(this.#stepPrefix);
    const writing = parts.some((path) => !basename(path).startsWith(this.#ownPrefix));
    const receipt = await ifPresent(readFile(this.#receiptPath(), 'utf8'));
    const published = receipt?.startsWith(`${await identityOf(this.#target)} ${this.#stepPrefix}`);
    if (!writing && !(published && !receipt!.endsWith(this.#ownPrefix))) return;
    const remedy = "Give each its own path, for example with #{partitionPlan['partition']}.";
    throw new FileError('OUTPUT_SHARED', `Two partitions write ${this.#target}. ${remedy}`);
  }

  /** Notes which partition is about to publish, for one that starts later. The note stays out of the user's folder. */
  async leaveReceipt(part: string): Promise<void> {
    if (this.#partition === null) return;
    await mkdir(dirname(this.#receiptPath()), { recursive: true, mode: 0o700 });
    await writeFile(this.#receiptPath(), `${await identityOf(part)} ${this.#ownPrefix}`);
  }

  /** Removes what other runs left, once it is so old that nobody will restart them. */
  async removeAbandoned(): Promise<void> {
    for (const path of await this.#startingWith(this.#outputPrefix)) {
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

function digest(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
