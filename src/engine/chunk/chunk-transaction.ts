import type { Savepoints } from '../../artifacts/interfaces/step-artifacts.js';

/**
 * A chunk's transaction as its reading side sees it. For a chunk that is read ahead it opens only when the one before
 * has committed. Until then, savepoints are counted and statements wait.
 */
export class ChunkTransaction implements Savepoints {
  isOpen = false;
  #savepoints = 0;
  #opened: Promise<void> | undefined;
  #resolve: (() => void) | undefined;

  constructor(private readonly database: Savepoints) {}

  get opened(): Promise<void> {
    if (this.isOpen) return Promise.resolve();
    return (this.#opened ??= new Promise((resolve) => {
      this.#resolve = resolve;
    }));
  }

  /** For the loop, once it has begun the transaction in the database. */
  open(): void {
    for (; this.#savepoints > 0; this.#savepoints--) this.database.begin();
    this.isOpen = true;
    this.#resolve?.();
  }

  begin(): void {
    if (this.isOpen) this.database.begin();
    else this.#savepoints++;
  }

  release(): void {
    if (this.isOpen) this.database.release();
    else this.#savepoints--;
  }

  async rollback(): Promise<void> {
    if (this.isOpen) await this.database.rollback();
    else this.#savepoints--;
  }
}
