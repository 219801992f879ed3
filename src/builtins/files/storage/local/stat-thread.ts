import { once } from 'node:events';
import type { BigIntStats } from 'node:fs';
import { Worker } from 'node:worker_threads';

/** What a listing needs to know of a file. */
export type FileStats = Pick<BigIntStats, 'ino' | 'size' | 'mtimeNs' | 'ctimeNs' | 'birthtimeNs'>;

const fields = ['ino', 'size', 'mtimeNs', 'ctimeNs', 'birthtimeNs'] as const satisfies (keyof FileStats)[];

/** It answers each list of paths with these fields of each. The size is -1 for all but a plain file that it can ask about. */
const script = `
  const { statSync } = require('node:fs');
  const { parentPort, workerData: fields } = require('node:worker_threads');
  parentPort.on('message', (paths) => {
    const numbers = new BigInt64Array(paths.length * fields.length).fill(-1n);
    paths.forEach((path, index) => {
      try {
        const stats = statSync(path, { bigint: true });
        if (stats.isFile()) numbers.set(fields.map((field) => stats[field]), index * fields.length);
      } catch {}
    });
    parentPort.postMessage(numbers, [numbers.buffer]);
  });`;

/**
 * Asks about files from a thread of its own. That costs a fifth of as many asynchronous calls, and on a mount that hangs
 * it holds none of the four threads that the whole process has for those.
 */
export class StatThread {
  readonly #thread = new Worker(script, { eval: true, workerData: fields, execArgv: [] });

  /** Undefined for a path that is no plain file, or gave an error. The caller must find out which. */
  async stat(paths: readonly string[], signal?: AbortSignal): Promise<(FileStats | undefined)[]> {
    this.#thread.postMessage(paths);
    const [numbers] = (await once(this.#thread, 'message', { signal })) as [BigInt64Array];
    return paths.map((_, index) => {
      const at = index * fields.length;
      const size = numbers[at + 1]!;
      if (size < 0n) return undefined;
      const ino = BigInt.asUintN(64, numbers[at]!);
      return { ino, size, mtimeNs: numbers[at + 2]!, ctimeNs: numbers[at + 3]!, birthtimeNs: numbers[at + 4]! };
    });
  }

  /** It does not wait, since a thread cannot be ended inside a system call. */
  close(): void {
    this.#thread.unref();
    void this.#thread.terminate();
  }
}
