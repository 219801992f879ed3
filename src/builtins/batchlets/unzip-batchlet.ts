import { createWriteStream, existsSync, statSync } from 'node:fs';
import { mkdir, rename, rm, utimes } from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import { Writable } from 'node:stream';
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
import { writeWhole } from '../files/output/write-whole.js';
import { filesOf } from '../files/storage/files.js';
import { syncFolder } from '../files/storage/local/disk.js';
import { asFolder, schemeOf } from '../files/storage/paths.js';
import { RangeReader } from '../files/storage/range-reader.js';
import { mergeFolder } from './merge-folder.js';
import { partialName } from './partial-name.js';
import { refuseUncountedEntries, zipEntries, type ZipEntry, type ZipLimits } from './zip-entries.js';

const properties = declareProperties({
  source: { type: 'text', required: true, meaning: 'The archive' },
  target: { type: 'text', required: true, meaning: 'A folder. Files of the same name are replaced, others stay' },
  maxSize: { type: parseSize, default: '1GB', meaning: 'The most that it may unpack to. A GB is 1,024 MB' },
  maxEntries: { type: 'integer', default: 100_000, meaning: 'The most entries that it may have' },
});

const zipOptions = { autoClose: false, decodeStrings: false, validateEntrySizes: true };
const windowBytes = 1024 * 1024;
const sameName = 'another entry has the same name';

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
    this.#target = schemeOf(target) ? asFolder(target) : resolve(target);
    if (!schemeOf(target) && existsSync(this.#target) && !statSync(this.#target).isDirectory()) {
      throw property.invalid('target', `is the file ${this.#target}, but must be a folder.`);
    }
    this.#limits = limits;
  }

  async process(): Promise<void> {
    let zip: yauzl.ZipFile | undefined;
    try {
      const files = filesOf(this.#context);
      const reader = new RangeReader(files, await files.require(this.#source), windowBytes);
      zip = await yauzl.fromRandomAccessReaderPromise(reader, reader.file.size, zipOptions);
      const entries = await zipEntries(zip, this.#source, this.#limits);
      await refuseUncountedEntries(zip, files, reader.file);
      await (schemeOf(this.#target) ? this.#checkAndStore(zip, entries) : this.#unpackAndPublish(zip, entries));
      this.#context.log.info({ entries: entries.length }, `Unpacked ${this.#source}`);
    } catch (cause) {
      if (this.#context.signal.aborted) return;
      const isUnreadable = codeOf(cause) === 'FILE_NOT_FOUND' || codeOf(cause) === 'FILE_UNREADABLE';
      if (cause instanceof BatchRuntimeError && !isUnreadable) throw cause;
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

  /** A storage cannot move a folder into place, so a first pass that writes nothing checks the archive. */
  async #checkAndStore(zip: yauzl.ZipFile, entries: ZipEntry[]): Promise<void> {
    const count = this.#counter(entries, 2);
    const files = entries.filter(({ isFolder }) => !isFolder);
    const pathOf = ({ name }: ZipEntry): string => this.#target + posix.normalize(name);
    const paths = new Set<string>();
    await this.#forEach(files, async (entry) => {
      if (paths.has(pathOf(entry))) throw new Error(sameName);
      paths.add(pathOf(entry));
      const nowhere = new Writable({ write: (_bytes, _encoding, done) => done() });
      await pipeline(checkedBytes(zip, entry, count), nowhere, { signal: this.#context.signal });
    });
    await this.#forEach(files, (entry) => writeWhole(pathOf(entry), checkedBytes(zip, entry, count), this.#context));
  }

  async #unpack(zip: yauzl.ZipFile, entries: ZipEntry[], folder: string): Promise<void> {
    const count = this.#counter(entries, 1);
    await this.#forEach(entries, async (entry) => {
      const path = join(folder, entry.name);
      await mkdir(entry.isFolder ? path : dirname(path), { recursive: true });
      if (entry.isFolder) return;
      const output = createWriteStream(path, { flags: 'wx', mode: entry.mode, flush: true });
      await pipeline(checkedBytes(zip, entry, count), output, { signal: this.#context.signal });
      await utimes(path, new Date(), entry.header.getLastModDate());
    });
  }

  async #forEach(entries: ZipEntry[], work: (entry: ZipEntry) => Promise<void>): Promise<void> {
    for (const entry of entries) {
      this.#context.signal.throwIfAborted();
      await work(entry).catch((cause) => {
        if (cause instanceof BatchRuntimeError) throw cause;
        const problem = codeOf(cause) === 'EEXIST' ? sameName : messageOf(cause);
        throw new Error(`entry ${JSON.stringify(entry.name)}: ${problem}`, { cause });
      });
    }
  }

  /** Reports progress over so many passes through the entries. */
  #counter(entries: ZipEntry[], passes: number): (length: number) => void {
    const total = passes * entries.reduce((sum, { header }) => sum + header.uncompressedSize, 0);
    let done = 0;
    return (length) => {
      done += length;
      this.#context.progress(done, total);
    };
  }
}

async function* checkedBytes(
  zip: yauzl.ZipFile,
  { header }: ZipEntry,
  count: (length: number) => void,
): AsyncGenerator<Buffer, void> {
  let checksum = 0;
  for await (const bytes of (await zip.openReadStreamPromise(header)) as AsyncIterable<Buffer>) {
    checksum = crc32(bytes, checksum);
    count(bytes.length);
    yield bytes;
  }
  if (checksum !== header.crc32) throw new Error('its checksum is wrong, so the archive is damaged');
}
