import type { HeadObjectOutput, ListObjectsV2Output, ListObjectsV2Request, S3 } from '@aws-sdk/client-s3';
import { FileError } from '../../file-errors.js';
import { splitPath } from '../paths.js';
import { s3Client } from './s3-client.js';
import { ifFound } from './s3-errors.js';

const mostDeletedAtOnce = 1000;

/** A bucket, with the requests that take more than one call. They throw the SDK's own errors. */
export class Bucket {
  private constructor(
    readonly client: S3,
    readonly name: string,
  ) {}

  static async of(path: string): Promise<Bucket> {
    const { place } = splitPath(path);
    if (!/^[\w.-]+$/.test(place)) {
      const remedy = 'Write s3://BUCKET/KEY. The server and the credentials are set by AWS variables.';
      throw new FileError('INVALID_PATH', `An s3:// path does not start with the name of a bucket. ${remedy}`);
    }
    return new Bucket(await s3Client(), place);
  }

  head(key: string): Promise<HeadObjectOutput | undefined> {
    return ifFound(this.client.headObject({ Bucket: this.name, Key: key }));
  }

  async put(key: string, bytes: Buffer): Promise<void> {
    await this.client.putObject({ Bucket: this.name, Key: key, Body: bytes });
  }

  async get(key: string): Promise<Uint8Array> {
    const { Body } = await this.client.getObject({ Bucket: this.name, Key: key });
    return Body!.transformToByteArray();
  }

  /** How a request to copy names an object of this bucket. Undefined if a server other than Amazon's may misread that. */
  copySource(key: string): string | undefined {
    if (this.client.config.forcePathStyle === true && /[%+?]/.test(key)) return undefined;
    return [this.name, ...key.split('/')].map(encodeURIComponent).join('/');
  }

  async *pages(
    request: Omit<ListObjectsV2Request, 'Bucket'>,
    abortSignal?: AbortSignal,
  ): AsyncGenerator<ListObjectsV2Output, void> {
    let token: string | undefined;
    do {
      const next = { ...request, Bucket: this.name, ContinuationToken: token };
      const page = await this.client.listObjectsV2(next, { abortSignal });
      yield page;
      token = page.IsTruncated ? page.NextContinuationToken : undefined;
      // A server that has only the first version of this request answers so. The other keys would go unnoticed.
      if (page.IsTruncated && !token) throw new Error('the server cut a listing short, and lacks ListObjectsV2');
    } while (token);
  }

  /** In order. */
  async *keys(prefix: string, after?: string): AsyncGenerator<string, void> {
    for await (const { Contents = [] } of this.pages({ Prefix: prefix, StartAfter: after })) {
      for (const { Key } of Contents) yield Key!;
    }
  }

  /** Removes the objects whose keys start with `prefix` and are chosen, with their versions if the bucket keeps any. */
  async removeAll(prefix: string, isChosen: (key: string) => boolean = () => true): Promise<void> {
    let keepsVersions = false;
    for await (const { Contents = [] } of this.pages({ Prefix: prefix })) {
      const chosen = Contents.filter(({ Key }) => isChosen(Key!)).map(({ Key }) => ({ Key }));
      if (await this.remove(chosen)) keepsVersions = true;
    }
    if (keepsVersions) await this.#removeVersions(prefix, isChosen);
  }

  /** Tells whether the bucket has kept what was removed as older versions. */
  async remove(objects: { Key: string | undefined; VersionId?: string }[]): Promise<boolean> {
    let keepsVersions = false;
    for (let at = 0; at < objects.length; at += mostDeletedAtOnce) {
      const request = { Bucket: this.name, Delete: { Objects: objects.slice(at, at + mostDeletedAtOnce) } };
      const { Deleted = [], Errors = [] } = await this.client.deleteObjects(request);
      const refusal = Errors.find(({ Code }) => Code !== 'NoSuchKey');
      if (refusal) throw Object.assign(new Error(refusal.Message), { name: refusal.Code });
      keepsVersions ||= Deleted.some(({ DeleteMarker }) => DeleteMarker);
    }
    return keepsVersions;
  }

  /** Ends the unfinished uploads to the keys that start with `prefix` and are chosen. Nothing tells whose they are. */
  async abortUploads(prefix: string, isChosen: (key: string) => boolean = () => true): Promise<void> {
    for (let after = {}; ;) {
      const page = await this.client.listMultipartUploads({ Bucket: this.name, Prefix: prefix, ...after });
      for (const { Key, UploadId } of page.Uploads ?? []) {
        if (isChosen(Key!)) await ifFound(this.client.abortMultipartUpload({ Bucket: this.name, Key, UploadId }));
      }
      if (!page.IsTruncated) return;
      after = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
    }
  }

  async #removeVersions(prefix: string, isChosen: (key: string) => boolean): Promise<void> {
    for (let after = {}; ;) {
      const page = await this.client.listObjectVersions({ Bucket: this.name, Prefix: prefix, ...after });
      const chosen = [...(page.Versions ?? []), ...(page.DeleteMarkers ?? [])].filter(({ Key }) => isChosen(Key!));
      await this.remove(chosen.map(({ Key, VersionId }) => ({ Key, VersionId })));
      if (!page.IsTruncated) return;
      // A version that has been removed cannot mark a place, so the listing starts again where it did.
      if (chosen.length === 0) after = { KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker };
    }
  }
}
