import type { CreateMultipartUploadRequest } from '@aws-sdk/client-s3';
import { mapOverlapping } from '../overlap.js';
import type { Bucket } from './bucket.js';
import { ifFound } from './s3-errors.js';

/** The key of an object that the server copies, or bytes that are sent. */
export type Part = string | Buffer;

export interface JoinOptions {
  readonly object: Pick<CreateMultipartUploadRequest, 'Key' | 'ContentType' | 'Metadata'>;
  /** Called when the upload exists, and so can be aborted by another. `tries` above 1 may have left further uploads. */
  readonly begun?: (tries: number) => Promise<void>;
}

/** S3 takes 10,000 parts in an upload, and 5 GiB in a part. */
const s3Limits = { parts: 10_000, inGroup: 500 };

/** Makes one object of parts, in one go. */
export async function joinObjects(bucket: Bucket, parts: Part[], { object, begun }: JoinOptions): Promise<void> {
  const { client, name } = bucket;
  const { UploadId, $metadata } = await client.createMultipartUpload({ Bucket: name, ...object });
  const upload = { Bucket: name, Key: object.Key, UploadId };
  try {
    await begun?.($metadata.attempts ?? 1);
    const Parts = await mapOverlapping(parts, 8, async (part, index) => {
      const numbered = { ...upload, PartNumber: index + 1 };
      const CopySource = typeof part === 'string' ? bucket.copySource(part) : undefined;
      const stored = CopySource
        ? (await client.uploadPartCopy({ ...numbered, CopySource })).CopyPartResult
        : await client.uploadPart({ ...numbered, Body: typeof part === 'string' ? await bucket.get(part) : part });
      return { PartNumber: numbered.PartNumber, ETag: stored?.ETag };
    });
    await client.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
  } catch (error) {
    await ifFound(client.abortMultipartUpload(upload)).catch(() => 'the next try ends all uploads to the key');
    throw error;
  }
}

/** Few enough keys for one upload with a last part after them. If there are too many, groups are joined under `prefix`. */
export async function withinPartLimit(
  bucket: Bucket,
  keys: string[],
  prefix: string,
  limits = s3Limits,
): Promise<string[]> {
  if (keys.length < limits.parts) return keys;
  // A group is too large to pass through this process.
  if (!bucket.copySource(prefix)) throw new Error('on this server, a key with %, + or ? can hold no more than 78 GiB');
  const groups: string[] = [];
  for (let at = 0; at < keys.length; at += limits.inGroup) {
    const Key = `${prefix}${at}`;
    await joinObjects(bucket, keys.slice(at, at + limits.inGroup), { object: { Key } });
    groups.push(Key);
  }
  return groups;
}
