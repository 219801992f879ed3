import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { Bucket } from '../../../../src/builtins/files/storage/s3/bucket.js';
import { joinObjects, withinPartLimit } from '../../../../src/builtins/files/storage/s3/join-objects.js';
import { s3Skip, s3StartMs } from '../../../support/s3-server.js';
import { fakeStep, files, hashOf, noise, publish, s3Place, useEnv } from './remote-harness.js';

const MiB = 2 ** 20;
const begin = /^POST \S+\?uploads/;

describe.skipIf(s3Skip)('S3', { timeout: s3StartMs }, () => {
  test.each([
    ['a marker', /^PUT \S+\/attempt\//],
    ['a chunk', /^PUT \S+\/tail\//],
    ['the beginning of the upload', begin],
    ['a part', /^PUT \S+partNumber=/],
    ['the completion of the upload', /<CompleteMultipartUpload/],
    ['the removal of the pieces', /<Delete /],
  ])('an output is whole, with nothing left, when the answer to %s is lost', async (_, request) => {
    const { path, read, names, proxy } = await s3Place();
    const cut = proxy.cutAt(request, 'after');
    await publish(path('a'), 'content');
    await cut;
    expect([String(await read('a')), await names()]).toEqual(['content', ['a']]);
  });

  test('the completion of a lost attempt, arriving after a later run, replaces nothing', async () => {
    const { path, read, names, client, name: Bucket } = await s3Place();
    const step = fakeStep();
    const lost = step.attempt(path('a'));
    await lost.open();
    const checkpoint = await lost.commit('monday');
    const { UploadId } = await client.createMultipartUpload({ Bucket, Key: 'a' });
    const upload = { Bucket, Key: 'a', UploadId };
    const { ETag } = await client.uploadPart({ ...upload, PartNumber: 1, Body: Buffer.from('monday') });
    await client.createMultipartUpload({ Bucket, Key: 'another' });

    const successor = step.attempt(path('a'));
    await successor.open(checkpoint);
    await successor.finish();
    await publish(path('a'), 'tuesday');

    const MultipartUpload = { Parts: [{ PartNumber: 1, ETag }] };
    await expect(client.completeMultipartUpload({ ...upload, MultipartUpload })).rejects.toThrow();
    expect([String(await read('a')), await names()]).toEqual(['tuesday', ['a', 'upload:another']]);
  });

  test('a restart after many small chunks needs few of them', async () => {
    const { path, read, names, proxy } = await s3Place();
    const lines = Array.from({ length: 270 }, (_, index) => `${index}\n`);
    const step = fakeStep();
    const first = step.attempt(path('a'));
    await first.open();
    let checkpoint;
    for (const line of lines) checkpoint = await first.commit(line);

    let fetches = 0;
    const count = () => proxy.before(/^GET \S+\/tail\//, () => ++fetches && count());
    count();
    const second = step.attempt(path('a'));
    await second.open(checkpoint);
    await second.finish();
    expect(fetches).toBe(270 - 256);
    expect([String(await read('a')), await names()]).toEqual([lines.join(''), ['a']]);
  });

  test.each(['part', 'tail'])('a restart is refused when a piece in %s/ has gone', async (kind) => {
    const { path, names, client, name: Bucket } = await s3Place();
    const step = fakeStep();
    const first = step.attempt(path('a'));
    await first.open();
    const checkpoint = await first.commit(noise(9 * MiB));
    await client.deleteObject({ Bucket, Key: (await names()).find((key) => key.includes(`/${kind}/`)) });
    await expect(step.attempt(path('a')).open(checkpoint)).rejects.toMatchObject({ code: 'OUTPUT_LOST' });
  });

  test('more parts than an upload takes are joined in groups', async () => {
    const { path, write, read } = await s3Place();
    const keys = ['0', '1', '2'];
    for (const key of keys) await write(key, noise(5 * MiB, Number(key)));
    const bucket = await Bucket.of(path(''));
    const groups = await withinPartLimit(bucket, keys, 'group/', { parts: 3, inGroup: 2 });
    await joinObjects(bucket, [...groups, Buffer.from('end')], { object: { Key: 'a' } });

    expect(groups).toHaveLength(2);
    const parts = keys.map((key) => noise(5 * MiB, Number(key)));
    expect(hashOf(await read('a'))).toBe(hashOf(Buffer.concat([...parts, Buffer.from('end')])));
  });

  test('a bucket that keeps versions keeps none of the pieces', async () => {
    const { path, client, name: Bucket } = await s3Place();
    await client.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } });
    await publish(path('a.csv'), 'content');

    const { Versions, DeleteMarkers } = await client.listObjectVersions({ Bucket });
    expect({ Versions, DeleteMarkers }).toMatchObject({ Versions: [{ Key: 'a.csv' }], DeleteMarkers: undefined });
    expect(await client.headObject({ Bucket, Key: 'a.csv' })).toMatchObject({ ContentType: 'text/csv' });
  });

  test('works with no region set', async () => {
    const { path, write } = await s3Place();
    await write('a', 'x');
    useEnv({ AWS_REGION: '' });
    expect(await files.stat(path('a'))).toMatchObject({ size: 1 });
  });

  test('a wrong key, a missing bucket and a host in the path each get their message, and none shows a key', async () => {
    const { path } = await s3Place();
    await expect(files.match('s3://no-such-bucket/*')).rejects.toThrow(
      /bucket of s3:\/\/no-such-bucket\/ does not exist/,
    );
    await expect(files.stat('s3://127.0.0.1:9/a')).rejects.toMatchObject({ code: 'INVALID_PATH' });
    useEnv({ AWS_ACCESS_KEY_ID: 'wrong-id-4711', AWS_SECRET_ACCESS_KEY: 'wrong-secret-4711' });
    for (const work of [() => files.stat(path('a')), () => publish(path('a'), 'x')]) {
      const error = await work().catch((thrown) => thrown);
      expect(error).toMatchObject({ code: 'STORAGE_DENIED', message: expect.stringContaining('HTTP 403') });
      expect(inspect(error, { depth: 9 })).not.toContain('4711');
    }
  });
});
