import { randomBytes } from 'node:crypto';
import { S3, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { inject } from 'vitest';
import { cephCredentials } from './ceph-gateway.js';
import { skipWithout } from './programs.js';

/** Why the tests that need an S3 server are skipped. */
export const s3Skip = skipWithout('radosgw', 'ceph-mon', 'ceph-osd');

/** The time limit for whatever calls `s3Bucket` first, which starts the server. */
export const s3StartMs = 180_000;

export type S3Bucket = Awaited<ReturnType<typeof s3Bucket>>;

/** A new, empty bucket on the run's S3 server. It is for the slow tests. */
export async function s3Bucket() {
  const answer = await fetch(inject('s3GatewayUrl'));
  const endpoint = await answer.text();
  if (!answer.ok) throw new Error(endpoint);
  const Bucket = `bw-${randomBytes(6).toString('hex')}`;
  const client = new S3({ endpoint, region: 'us-east-1', credentials: cephCredentials, forcePathStyle: true });
  await client.createBucket({ Bucket });
  return {
    name: Bucket,
    endpoint,
    client,
    /** What batchwright needs to reach it. Give it to a process, or to `vi.stubEnv`. */
    env: {
      AWS_ENDPOINT_URL: endpoint,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: cephCredentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: cephCredentials.secretAccessKey,
      AWS_EC2_METADATA_DISABLED: 'true',
    },
    path: (key: string) => `s3://${Bucket}/${key}`,
    async write(Key: string, content: string | Uint8Array): Promise<void> {
      await client.putObject({ Bucket, Key, Body: Buffer.from(content) });
    },
    async read(Key: string): Promise<Buffer> {
      return Buffer.from(await (await client.getObject({ Bucket, Key })).Body!.transformToByteArray());
    },
    /** Every key, and `upload:KEY` for each unfinished upload. */
    async names(): Promise<string[]> {
      const { Uploads = [] } = await client.listMultipartUploads({ Bucket });
      const names = Uploads.map(({ Key }) => `upload:${Key}`);
      for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket })) {
        names.push(...Contents.map(({ Key }) => Key!));
      }
      return names.sort();
    },
  };
}
