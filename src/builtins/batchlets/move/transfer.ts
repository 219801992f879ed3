import { setTimeout as sleep } from 'node:timers/promises';
import type { ArtifactContext } from '../../../artifacts/index.js';
import { FileError } from '../../files/file-errors.js';
import { writeWhole } from '../../files/output/write-whole.js';
import type { Files } from '../../files/storage/files.js';
import type { Move } from './place-moves.js';

/** Some storages give times in whole seconds. */
const tickMs = 1000;

/** One file on its way. At every instant it is whole in at least one of its two places. */
export class Transfer {
  constructor(
    private readonly plan: Move,
    private readonly files: Files,
    private readonly context: ArtifactContext,
    private readonly report: (bytes: number) => void,
  ) {}

  async copy(): Promise<void> {
    await this.#checkTarget();
    if (!this.plan.isTwin) await this.#write();
  }

  async move(): Promise<void> {
    const { file, target, existing, isTwin } = this.plan;
    await this.#checkTarget();
    if (existing && isTwin) await this.#proveApart(existing.modified);
    else if (await this.files.move(file, target)) return;
    else await this.#write();
    await this.files.remove(file);
  }

  /** The files before this one may have taken long. */
  async #checkTarget(): Promise<void> {
    const { file, target, existing } = this.plan;
    if ((await this.files.stat(target))?.version === existing?.version) return;
    const problem = `Something else changed ${target} while the step ran, so ${file.path} is where it was.`;
    throw new FileError('MOVE_FAILED', `${problem} Look at the target, then restart.`);
  }

  async #write(): Promise<void> {
    await writeWhole(this.plan.target, this.#pieces(), this.context);
  }

  async *#pieces(): AsyncGenerator<Buffer, void> {
    let done = 0;
    for await (const piece of this.files.read(this.plan.file)) {
      done += piece.length;
      this.report(done);
      yield piece;
    }
  }

  /**
   * Two paths can lead to one file, through a link or through two names for a server, and removing the source would then
   * lose it. Such paths show the same time, and only writing to the one tells whether that changes the other.
   */
  async #proveApart(twinModified: Date): Promise<void> {
    const { file, target } = this.plan;
    if (Math.abs(twinModified.getTime() - file.modified.getTime()) >= tickMs) return;
    if (Math.abs(Date.now() - file.modified.getTime()) < 2 * tickMs) await sleep(tickMs + 50);
    await this.#write();
    const now = await this.files.stat(file.path);
    if (!now || (now.version === file.version && now.modified.getTime() === file.modified.getTime())) return;
    throw new FileError(
      'MOVE_FAILED',
      `${file.path} and ${target} are one file, which has been kept. Give another target.`,
    );
  }
}
