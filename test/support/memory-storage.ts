import { buffer } from 'node:stream/consumers';
import { type CustomStorage, fileChanged, type StoredFile } from 'batchwright/formats';

/** A project's own storage for the scheme `mem`, which tells what was fetched and fails where a test wants it to. */
export class MemoryStorage implements CustomStorage {
  readonly #files = new Map<string, { bytes: Buffer; version: string; modified: Date }>();
  #versions = 0;
  /** How much of a file it gives at a time. */
  pieceBytes = 50_000;
  /** Each range that was asked for. */
  readonly reads: { path: string; start: number; end: number }[] = [];
  /** Each folder that was listed. */
  readonly listed: string[] = [];
  /** Called before each step of the work, and after a write or a removal, with `wrote` or `removed`. It may throw. */
  at: (moment: string, path: string, offset?: number) => unknown = () => undefined;

  constructor(
    files: Record<string, string | Buffer> = {},
    readonly provesVersions = true,
  ) {
    for (const [key, content] of Object.entries(files)) this.put(key, content);
  }

  put(key: string, content: string | Buffer): void {
    const version = String(++this.#versions);
    const modified = new Date(Date.UTC(2026, 0, 1, 0, this.#versions));
    this.#files.set(`mem://b/${key}`, { bytes: Buffer.from(content), version, modified });
  }

  /** Every file's text, by its key. */
  get texts(): Record<string, string> {
    return Object.fromEntries([...this.#files].map(([path, { bytes }]) => [keyOf(path), bytes.toString()]));
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    await this.at('stat', path);
    return this.#described(path);
  }

  async *read({ path, version }: StoredFile, start: number, end: number): AsyncGenerator<Buffer> {
    this.reads.push({ path, start, end });
    for (let offset = start; offset < end; offset += this.pieceBytes) {
      await this.at('read', path, offset);
      const file = this.#files.get(path);
      if (file?.version !== version) throw fileChanged(path);
      yield file.bytes.subarray(offset, Math.min(end, offset + this.pieceBytes));
    }
  }

  async *list(folder: string) {
    this.listed.push(folder);
    const below = [...this.#files.keys()].filter((path) => path.startsWith(folder));
    const children = new Set(below.map((path) => folder + /^[^/]*\/?/.exec(path.slice(folder.length))![0]));
    yield* [...children].map((path) => this.#described(path) ?? { folder: path });
  }

  async write(path: string, pieces: AsyncIterable<Buffer>): Promise<void> {
    await this.at('write', path);
    this.put(keyOf(path), await buffer(pieces));
    await this.at('wrote', path);
  }

  async remove({ path }: StoredFile): Promise<void> {
    await this.at('remove', path);
    this.#files.delete(path);
    await this.at('removed', path);
  }

  #described(path: string): StoredFile | undefined {
    const file = this.#files.get(path);
    return file && { path, size: file.bytes.length, modified: file.modified, version: file.version };
  }
}

const keyOf = (path: string) => path.slice('mem://b/'.length);
