import type { Readable } from 'node:stream';
import type { ArtifactContext } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';
import { readAhead } from '../overlap.js';
import { splitPath } from '../paths.js';
import { fileChanged, StorageUnavailableError } from '../storage-errors.js';
import type { ListOptions, Storage, StorageOutput, StoredFile, StoredFolder } from '../storage.js';
import { Bucket } from './bucket.js';
import { s3Error, statusOf } from './s3-errors.js';
import { S3Output } from './s3-output.js';

const firstRangeBytes = 256 * 1024;
const mostRangeBytes = 4 * 2 ** 20;
const mostCopiedBytes = 5 * 2 ** 30;

/** What arrived of a range, and why the rest did not. */
interface Arrived {
  pieces: Buffer[];
  failure?: unknown;
}

/** Objects in Amazon S3, or in any server that speaks its protocol. */
export class S3Storage implements Storage {
  readonly provesVersions = true;

  async stat(path: string): Promise<StoredFile | undefined> {
    const { key } = splitPath(path);
    try {
      const bucket = await Bucket.of(path);
      const object = key === '' || key.endsWith('/') ? undefined : await bucket.head(key);
      return object && fileOf(path, object.ContentLength, object);
    } catch (error) {
      throw s3Error(error, path, 'FILE_UNREADABLE');
    }
  }

  /** Each range is taken whole, so that no connection waits on a slow job until a server drops it. */
  async *read(file: StoredFile, start: number, end: number): AsyncGenerator<Buffer, void> {
    const bucket = await Bucket.of(file.path);
    const unwanted = new AbortController();
    function* requests(): Generator<() => Promise<Arrived>> {
      for (let offset = start, bytes = firstRangeBytes; offset < end; bytes = Math.min(bytes * 2, mostRangeBytes)) {
        const from = offset;
        offset = Math.min(from + bytes, end);
        const to = offset;
        yield () => fetchRange(bucket, file, from, to, unwanted.signal);
      }
    }
    try {
      for await (const { pieces, failure } of readAhead(requests(), 1)) {
        yield* pieces;
        if (failure) throw s3Error(failure, file.path, 'FILE_UNREADABLE');
      }
    } finally {
      unwanted.abort();
    }
  }

  async *list(folder: string, options: ListOptions): AsyncGenerator<StoredFile | StoredFolder, void> {
    const { key } = splitPath(folder);
    const root = folder.slice(0, folder.length - key.length);
    const request = { Prefix: key + (options.startsWith ?? ''), Delimiter: options.deep ? undefined : '/' };
    try {
      const bucket = await Bucket.of(folder);
      for await (const { Contents = [], CommonPrefixes = [] } of bucket.pages(request, options.signal)) {
        for (const { Prefix } of CommonPrefixes) yield { folder: root + Prefix! };
        // A console stands for an empty folder with an object whose key ends in a slash.
        for (const object of Contents)
          if (!object.Key!.endsWith('/')) yield fileOf(root + object.Key!, object.Size, object);
      }
    } catch (error) {
      throw s3Error(error, folder, 'FILE_UNREADABLE');
    }
  }

  async remove(file: StoredFile): Promise<void> {
    const changed = fileChanged(file.path, 'before it could be removed');
    // Many servers ignore the precondition of a deletion.
    const now = await this.stat(file.path);
    if (!now) return;
    if (now.version !== file.version) throw changed;
    const { client, name } = await Bucket.of(file.path);
    const object = { Bucket: name, Key: splitPath(file.path).key };
    try {
      await client.deleteObject({ ...object, IfMatch: tagOf(file) }).catch((error) => {
        if (statusOf(error) !== 501) throw error;
        return client.deleteObject(object);
      });
    } catch (error) {
      if (statusOf(error) === 404) return;
      throw statusOf(error) === 412 ? changed : s3Error(error, file.path, 'FILE_UNWRITABLE');
    }
  }

  /** The server makes the copy, which appears in one go. The source goes a moment later. */
  async move(file: StoredFile, target: string): Promise<boolean> {
    if (!/^s3:/i.test(target) || file.size > mostCopiedBytes) return false;
    const from = await Bucket.of(file.path);
    const to = await Bucket.of(target);
    const CopySource = from.copySource(splitPath(file.path).key);
    const { key } = splitPath(target);
    if (!CopySource || CopySource === to.copySource(key)) return false;
    try {
      await to.client.copyObject({ Bucket: to.name, Key: key, CopySource, CopySourceIfMatch: tagOf(file) });
    } catch (error) {
      const status = statusOf(error);
      // An earlier try may have done it all, and lost only the last answer.
      if (status === 404 && !(await this.stat(file.path)) && (await this.stat(target))?.size === file.size) return true;
      throw status === 412
        ? fileChanged(file.path, 'before it could be moved')
        : s3Error(error, target, 'FILE_UNWRITABLE');
    }
    await this.remove(file);
    return true;
  }

  output(path: string, context: ArtifactContext): StorageOutput {
    return new S3Output(path, context);
  }
}

async function fetchRange(
  bucket: Bucket,
  file: StoredFile,
  start: number,
  end: number,
  abortSignal: AbortSignal,
): Promise<Arrived> {
  const pieces: Buffer[] = [];
  const request = { Bucket: bucket.name, Key: splitPath(file.path).key, Range: `bytes=${start}-${end - 1}` };
  let body: Readable | undefined;
  // The SDK would leave a listener on a signal that outlives its request.
  const own = new AbortController();
  const abort = (): void => own.abort();
  abortSignal.addEventListener('abort', abort);
  try {
    const answer = await bucket.client.getObject({ ...request, IfMatch: tagOf(file) }, { abortSignal: own.signal });
    body = answer.Body as Readable;
    // Some servers ignore the precondition or the range.
    if (bareTag(answer.ETag) !== bareTag(tagOf(file))) throw fileChanged(file.path);
    if (answer.ContentLength !== end - start) {
      throw new FileError('FILE_UNREADABLE', `The server of ${file.path} did not send the range of bytes asked for.`);
    }
    for await (const piece of body) pieces.push(piece as Buffer);
    if (pieces.reduce((sum, { length }) => sum + length, start) < end) throw new StorageUnavailableError('cut short');
    return { pieces };
  } catch (error) {
    body?.destroy();
    return { pieces, failure: [404, 412, 416].includes(statusOf(error) ?? 0) ? fileChanged(file.path) : error };
  } finally {
    abortSignal.removeEventListener('abort', abort);
  }
}

/** The time makes the same bytes a new version when they are put again. A listing has it more exactly than a HEAD. */
function fileOf(path: string, size: number | undefined, object: { ETag?: string; LastModified?: Date }): StoredFile {
  const seconds = Math.floor(Number(object.LastModified) / 1000);
  const contentTag = bareTag(object.ETag);
  if (size === undefined) {
    const problem = `The server does not tell the size of ${path}, as when a proxy compresses its answers.`;
    throw new FileError('FILE_UNREADABLE', `${problem} Turn that off, or set AWS_ENDPOINT_URL to the server itself.`);
  }
  return { path, size, modified: new Date(seconds * 1000), version: `${seconds}:${contentTag}`, contentTag };
}

/** Some servers leave out the quotes. */
function bareTag(tag: string | undefined): string | undefined {
  return tag?.replaceAll('"', '');
}

function tagOf({ version }: StoredFile): string {
  return `"${version.slice(version.indexOf(':') + 1)}"`;
}
