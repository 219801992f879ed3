import type { FileError } from '../file-errors.js';
import { arrivalReplaced } from '../storage/arrived-file.js';
import { fileChanged } from '../storage/storage-errors.js';
import { crcAt, type Block } from './block-stream.js';
import type { FileVersion } from './byte-source.js';
import type { InputFile } from './input-file.js';
import type { Warn } from './record-parser.js';
import { measureFile, type Fingerprint } from './walk-records.js';

/** Each write costs a pass over what was read, and a file that keeps changing is not yet whole. */
const maxWrites = 3;

/**
 * Makes sure that the records which a reader gives are those of one version of its file. A file's size and times tell
 * cheaply that it may have changed; only then are its bytes read again, to tell a `touch` from an overwrite.
 */
export class ChangeWatch {
  readonly #file: InputFile;
  readonly #warn: Warn;
  #version: FileVersion;
  #pinned: Fingerprint | undefined;
  #writes = 0;

  constructor(file: InputFile, warn: Warn) {
    this.#file = file;
    this.#warn = warn;
    this.#version = file.version;
  }

  /** From now on the part that is still to be read must not change either, since a plan or a proof rests on it. */
  pin(whole: Fingerprint): void {
    this.#pinned = whole;
  }

  /** Allows no change at all. For work whose reads have no checksum, and to explain an error that a change may cause. */
  requireUntouched(): void {
    if (this.#file.source.currentVersion().stamp !== this.#version.stamp) throw this.#changed();
  }

  /** To be called after a block is read, and before it is parsed. Its checksum runs from `start`. */
  async check(block: Block, start: number): Promise<void> {
    const before = this.#version;
    const now = this.#file.source.currentVersion();
    if (now.stamp === before.stamp) return;
    if (now.size < before.size) throw this.#changed(`: it was cut from ${before.size} to ${now.size} bytes`);
    const wasWritten = now.size > before.size || now.modified !== before.modified;
    if (wasWritten && this.#file.hasArrived) throw arrivalReplaced(this.#file.path);
    const grewPastEnd = block.last && now.size > before.size;
    if (grewPastEnd || (wasWritten && ++this.#writes > maxWrites)) throw this.#changed(': it is still being written');
    if (!(await this.#stillHolds(block, start))) throw this.#changed();
    this.#version = now;
    if (wasWritten && !this.#pinned) {
      const finding = 'was written to while it was read. What had been read was unchanged, so reading went on.';
      this.#warn('FILE_MODIFIED', `The file ${finding} Check that it was complete.`);
    }
  }

  /** An open file stays readable when another is renamed over it, so the records were right, but are not the latest. */
  async finish(): Promise<void> {
    const atPath = await this.#file.source.versionAtPath();
    if (!atPath || (atPath.size === this.#version.size && atPath.modified === this.#version.modified)) return;
    // Where versions prove nothing, that may as well be an upload which had stalled, and has now gone on.
    if (this.#file.source.held?.isProof === false) throw this.#changed();
    const finding = 'was replaced while it was read. The earlier file was read whole, and the new one not at all.';
    this.#warn('FILE_REPLACED', `The file ${finding}`);
  }

  async #stillHolds(block: Block, start: number): Promise<boolean> {
    const end = block.offset + block.bytes.length;
    const expected = this.#pinned ?? { length: end - start, crc: crcAt(block, block.bytes.length) };
    const found = await (this.#pinned ? measureFile(this.#file) : measureFile(this.#file, start, end));
    return found.length === expected.length && found.crc === expected.crc;
  }

  #changed(detail = ''): FileError {
    return fileChanged(this.#file.path, `while it was being read${detail}`);
  }
}
