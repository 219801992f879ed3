import { createReadStream, createWriteStream, existsSync, statSync, type ReadStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import yazl from 'yazl';
import {
  type ArtifactContext,
  type Batchlet,
  BatchRuntimeError,
  declareProperties,
  messageOf,
  type PropertyValues,
} from '../../artifacts/index.js';
import { partialName, syncFolder } from './durable-files.js';
import { type ZipSource, zipSources } from './zip-sources.js';

const properties = declareProperties({
  source: { type: 'text', required: true, meaning: 'A file, a folder, or a glob such as `out/**/*.csv`' },
  target: { type: 'text', required: true, meaning: 'The archive. Its folder is made, and it is replaced' },
});

/** Packs a file, a folder or the matches of a glob into a ZIP archive, which appears only when it is complete. */
export class ZipBatchlet implements Batchlet {
  static readonly declaredProperties = properties;
  readonly #options: PropertyValues<typeof properties>;

  constructor(private readonly context: ArtifactContext) {
    this.#options = context.property.read(properties);
  }

  async process(): Promise<void> {
    const { property, log, signal } = this.context;
    const written = this.#options.target;
    const target = resolve(written);
    if (existsSync(target) && statSync(target).isDirectory()) {
      throw property.invalid('target', `is the folder "${written}". Name the archive itself, such as out/all.zip.`);
    }
    const partial = join(dirname(target), partialName(target, this.context));
    const sources = await this.#sourcesExcept([target, partial]);
    try {
      await mkdir(dirname(target), { recursive: true });
      await this.#pack(sources, partial);
      await rename(partial, target);
      await syncFolder(dirname(target));
      log.info({ entries: sources.length }, `Wrote ${written}`);
    } catch (cause) {
      if (signal.aborted) return;
      throw new BatchRuntimeError('ZIP_FAILED', `${written} could not be written: ${messageOf(cause)}`, { cause });
    } finally {
      if (existsSync(partial)) await rm(partial);
    }
  }

  async #sourcesExcept(outputs: string[]): Promise<ZipSource[]> {
    const { property, warn } = this.context;
    const { source } = this.#options;
    if (outputs.includes(resolve(source))) throw property.invalid('target', 'is the same file as "source".');
    const found = await zipSources(source);
    if (!found) throw property.invalid('source', `is "${source}", which matches no file from ${process.cwd()}.`);
    return found.filter(({ path, stats }) => {
      if (stats.isFile() || stats.isDirectory()) return !outputs.includes(path);
      warn('ZIP_ENTRY_LEFT_OUT', 'It is left out of the archive, since it is a link or a special file.', {
        source: path,
      });
      return false;
    });
  }

  async #pack(sources: ZipSource[], path: string): Promise<void> {
    const { signal, progress } = this.context;
    const total = sources.reduce((sum, { stats }) => sum + (stats.isFile() ? stats.size : 0), 0);
    const zip = new yazl.ZipFile();
    const output = zip.outputStream as PassThrough;
    const fail = (error: Error): void => void output.destroy(error);
    let input: ReadStream | undefined;
    let done = 0;
    zip.on('error', fail);
    try {
      for (const { path: file, name, stats } of sources) {
        const { mtime, mode, size } = stats;
        if (stats.isDirectory()) zip.addEmptyDirectory(name, { mtime, mode });
        else {
          // With `size`, a file that grows or shrinks while it is read is an error.
          zip.addReadStreamLazy(name, { mtime, mode, size }, (give) => {
            input = createReadStream(file).on('error', fail);
            input.on('data', (bytes) => {
              done += bytes.length;
              progress(done, total);
            });
            give(null, input);
          });
        }
      }
      zip.end();
      await pipeline(output, createWriteStream(path, { flush: true }), { signal });
    } finally {
      input?.destroy();
    }
  }
}
