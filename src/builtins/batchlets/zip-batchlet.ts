import { createWriteStream, existsSync, statSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { PassThrough, Readable } from 'node:stream';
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
import { writeWhole } from '../files/output/write-whole.js';
import { filesOf } from '../files/storage/files.js';
import { syncFolder } from '../files/storage/local/disk.js';
import { schemeOf } from '../files/storage/paths.js';
import { partialName } from './partial-name.js';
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
    const isLocal = !schemeOf(written);
    const target = isLocal ? resolve(written) : written;
    if (isLocal ? existsSync(target) && statSync(target).isDirectory() : target.endsWith('/')) {
      throw property.invalid('target', `is the folder "${written}". Name the archive itself, such as out/all.zip.`);
    }
    const partial = isLocal ? join(dirname(target), partialName(target, this.context)) : undefined;
    const sources = await this.#sourcesExcept([target, partial]);
    try {
      await this.#pack(sources, (archive) =>
        partial ? this.#toDisk(archive, partial, target) : writeWhole(target, archive, this.context),
      );
      log.info({ entries: sources.length }, `Wrote ${written}`);
    } catch (cause) {
      if (signal.aborted) return;
      if (cause instanceof BatchRuntimeError) throw cause;
      throw new BatchRuntimeError('ZIP_FAILED', `${written} could not be written: ${messageOf(cause)}`, { cause });
    }
  }

  async #toDisk(archive: Readable, partial: string, target: string): Promise<void> {
    try {
      await mkdir(dirname(target), { recursive: true });
      await pipeline(archive, createWriteStream(partial, { flush: true }), { signal: this.context.signal });
      await rename(partial, target);
      await syncFolder(dirname(target));
    } finally {
      if (existsSync(partial)) await rm(partial);
    }
  }

  async #sourcesExcept(outputs: (string | undefined)[]): Promise<ZipSource[]> {
    const { property, warn } = this.context;
    const { source } = this.#options;
    if (outputs.includes(schemeOf(source) ? source : resolve(source)))
      throw property.invalid('target', 'is the same file as "source".');
    const found = await zipSources(source, filesOf(this.context));
    const from = schemeOf(source) ? '' : ` from ${process.cwd()}`;
    if (!found) throw property.invalid('source', `is "${source}", which matches no file${from}.`);
    return found.filter(({ path, kind }) => {
      if (kind !== 'other') return !outputs.includes(path);
      warn('ZIP_ENTRY_LEFT_OUT', 'It is left out of the archive, since it is a link or a special file.', {
        source: path,
      });
      return false;
    });
  }

  async #pack(sources: ZipSource[], write: (archive: Readable) => Promise<void>): Promise<void> {
    const { progress } = this.context;
    const total = sources.reduce((sum, { kind, size }) => sum + (kind === 'file' ? size : 0), 0);
    const zip = new yazl.ZipFile();
    const output = zip.outputStream as PassThrough;
    const fail = (error: Error): void => void output.destroy(error);
    let input: Readable | undefined;
    let done = 0;
    zip.on('error', fail);
    // A source may fail before `write` listens. It then finds the error in the stream.
    output.on('error', () => undefined);
    try {
      for (const source of sources) {
        const { name, mtime, mode, size } = source;
        if (source.kind === 'folder') zip.addEmptyDirectory(name, { mtime, mode });
        else {
          // With `size`, a file that grows or shrinks while it is read is an error.
          zip.addReadStreamLazy(name, { mtime, mode, size }, (give) => {
            input = source.open().on('error', fail);
            input.on('data', (bytes: Buffer) => {
              done += bytes.length;
              progress(done, total);
            });
            give(null, input);
          });
        }
      }
      zip.end();
      await write(output);
    } finally {
      input?.destroy();
    }
  }
}
