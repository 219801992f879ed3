import { createWriteStream, existsSync, statSync } from 'node:fs';
import { mkdir, rename, rm, utimes } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import {
  type ArtifactContext,
  type Batchlet,
  BatchRuntimeError,
  codeOf,
  declareProperties,
  messageOf,
} from '../../artifacts/index.js';
import { parseSize } from '../files/parse-size.js';
import { partialName, syncFolder } from './durable-files.js';
import { mergeFolder } from './merge-folder.js';
import { zipEntries, type ZipEntry, type ZipLimits } from './zip-entries.js';

const properties = declareProperties({
  source: { type: 'text', required: true, meaning: 'The archive' },
  target: { type: 'text', required: true, meaning: 'A folder. Files of the same name are replaced, others stay' },
  maxSize: { type: parseSize, default: '1GB', meaning: 'The most that it may unpack to. A GB is 1,024 MB' },
  maxEntries: { type: 'integer', default: 100_000, meaning: 'The most entries that it may have' },
});

/** Unpacks a ZIP archive into a folder. No file appears there until all of them have been unpacked and checked. */
export class UnzipBatchlet implements Batchlet {
  static readonly declaredProperties = properties;
  readonly #context: ArtifactContext;
  readonly #source: string;
  readonly #target: string;
  readonly #limits: ZipLimits;

  constructor(context: ArtifactContext) {
    const { property } = context;
    const { source, target, ...limits } = property.read(properties);
    this.#context = context;
    this.#source = source;
    this.#target = resolve(target);
    if (existsSync(this.#target) && !statSync(this.#target).isDirectory()) {
      throw property.invalid('target', `is the file ${this.#target}, but must be a folder.`);
    }
    this.#limits = limits;
  }

  async process(): Promise<void> {
    let zip: yauzl.ZipFile | undefined;
    try {
      zip = await yauzl.openPromise(this.#source, { autoClose: false, decodeStrings: false, validateEntrySizes: true });
      const entries = await zipEntries(zip, this.#source, this.#limits);
      await this.#unpackAndPublish(zip, entries);
      this.#context.log.info({ entries: entries.length }, `Unpacked ${this.#source}`);
    } catch (cause) {
      if (this.#context.signal.aborted) return;
      if (cause instanceof BatchRuntimeError) throw cause;
      const message = `${this.#source} could not be unpacked: ${messageOf(cause)}`;
      throw new BatchRuntimeError('UNZIP_FAILED', message, { cause });
    } finally {
      zip?.close();
    }
  }

  async #unpackAndPublish(zip: yauzl.ZipFile, entries: ZipEntry[]): Promise<void> {
    const target = this.#target;
    // An existing target may be a mount point, which a rename cannot cross.
    const staging = join(existsSync(target) ? target : dirname(target), partialName(target, this.#context));
    await rm(staging, { recursive: true, force: true });
    await mkdir(staging, { recursive: true });
    try {
      await this.#unpack(zip, entries, staging);
      if (existsSync(target)) await mergeFolder(staging, target);
      else await rename(staging, target).then(() => syncFolder(dirname(target)));
    } finally {
      await rm(staging, { recursive: true, force: true });
    }
  }

  async #unpack(zip: yauzl.ZipFile, entries: ZipEntry[], folder: string): Promise<void> {
    const { signal, progress } = this.#context;
    const total = entries.reduce((sum, { header }) => sum + header.uncompressedSize, 0);
    let done = 0;
    const count = (length: number): void => {
      done += length;
      progress(done, total);
    };
    for (const entry of entries) {
      signal.throwIfAborted();
      const path = join(folder, entry.name);
      await mkdir(entry.isFolder ? path : dirname(path), { recursive: true });
      if (entry.isFolder) continue;
      await this.#unpackFile(zip, entry, path, count).catch((cause) => {
        const problem = codeOf(cause) === 'EEXIST' ? 'another entry has the same name' : messageOf(cause);
        throw new Error(`entry ${JSON.stringify(entry.name)}: ${problem}`, { cause });
      });
    }
  }

  async #unpackFile(
    zip: yauzl.ZipFile,
    { header, mode }: ZipEntry,
    path: string,
    count: (length: number) => void,
  ): Promise<void> {
    async function* checked(input: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
      let checksum = 0;
      for await (const bytes of input) {
        checksum = crc32(bytes, checksum);
        count(bytes.length);
        yield bytes;
      }
      if (checksum !== header.crc32) throw new Error('its checksum is wrong, so the archive is damaged');
    }
    const input = await zip.openReadStreamPromise(header);
    const output = createWriteStream(path, { flags: 'wx', mode, flush: true });
    await pipeline(input, checked, output, { signal: this.#context.signal });
    await utimes(path, new Date(), header.getLastModDate());
  }
}
