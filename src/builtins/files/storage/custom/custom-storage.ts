import type { Storage } from '../storage.js';

/** What a project supplies for a scheme of its own. It need only write whole files: restart is built on that. */
export interface CustomStorage extends Omit<Storage, 'output'> {
  /**
   * Stores a file in place of any at the path, and makes its folders. Nothing may change at the path until `pieces` has
   * ended without an error, and the file must outlast a crash once the promise has resolved.
   */
  write(path: string, pieces: AsyncIterable<Buffer>): Promise<void>;
}
