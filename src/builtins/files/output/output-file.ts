import { type ArtifactContext, BatchRuntimeError, messageOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { type Files, filesOf } from '../storage/files.js';
import { schemeOf } from '../storage/paths.js';
import { retrying } from '../storage/retries.js';
import { claimOutput, releaseOutput } from '../storage/step-outputs.js';
import type { OutputCheckpoint, StorageOutput, Written } from '../storage/storage.js';

export type { OutputCheckpoint, Written };

/** An output in any storage, which appears under its name only when it is complete. See StorageOutput. */
export class OutputFile implements StorageOutput {
  readonly #path: string;
  readonly #context: ArtifactContext;
  readonly #files: Files;
  #output: StorageOutput | undefined;

  constructor(path: string, context: ArtifactContext) {
    this.#path = path;
    this.#context = context;
    this.#files = filesOf(context);
  }

  get written(): Written {
    return this.#output?.written ?? { length: 0, crc: 0 };
  }

  async open(committed?: OutputCheckpoint): Promise<void> {
    const path = this.#path;
    // A local file has many names, so its output makes the claim, by the real one.
    if (schemeOf(path)) {
      if (path.endsWith('/')) throw new FileError('FILE_UNWRITABLE', `${path} is a folder. Give the path of a file.`);
      claimOutput(this.#context.step, path, this);
    }
    this.#output ??= (await this.#files.storageOf(path)).output(path, this.#context);
    await this.#using((output) => output.open(committed));
  }

  append(bytes: Buffer): Promise<void> {
    return this.#using((output) => output.append(bytes));
  }

  checkpoint(): OutputCheckpoint {
    return this.#output!.checkpoint();
  }

  publish(): Promise<void> {
    return this.#using((output) => output.publish());
  }

  async close(): Promise<void> {
    releaseOutput(this.#context.step, this.#path, this);
    if (this.#output) await this.#using((output) => output.close());
  }

  async #using(work: (output: StorageOutput) => Promise<void>): Promise<void> {
    try {
      await retrying(this.#path, this.#files.options, () => work(this.#output!));
    } catch (cause) {
      if (cause instanceof FileError) throw cause;
      // Any other error could be skipped, and the chunk's records with it.
      if (cause instanceof BatchRuntimeError) throw new FileError(cause.code, cause.message, { cause });
      const problem = `${this.#path} cannot be written: ${messageOf(cause)}. Put that right, then restart.`;
      throw new FileError('FILE_UNWRITABLE', problem, { cause });
    }
  }
}
