import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { tempFolder } from '../../../support/folder.js';
import { sftpSkip } from '../../../support/sftp-server.js';
import { watchedSftpServer } from '../../../support/watched-sftp-server.js';
import { readFrom } from '../artifact-harness.js';
import { joinObjects } from '../../../../src/builtins/files/storage/s3/join-objects.js';
import { Bucket } from '../../../../src/builtins/files/storage/s3/bucket.js';
import { files, useEnv } from './remote-harness.js';

const csv = 'id\n1\n2\n';

describe.skipIf(sftpSkip)('an SFTP server that gives the size 0', () => {
  async function folderOn(hidesSizes: string): Promise<string> {
    useEnv({ BATCHWRIGHT_SFTP_PARTNER: (await watchedSftpServer({ hidesSizes })).url() });
    return `sftp://partner${tempFolder({ full: csv, empty: '' })}`;
  }

  it('for every file gets none taken for empty that is not', async () => {
    const folder = await folderOn('all');
    await expect(readFrom('csvReader', { path: `${folder}/full` })).rejects.toThrow('is empty, but it has content');
    expect(await files.stat(`${folder}/empty`)).toMatchObject({ size: 0 });
  });

  it('for open files is read all the same', async () => {
    const { items } = await readFrom('csvReader', { path: `${await folderOn('open')}/full` });
    expect(items).toEqual([{ id: '1' }, { id: '2' }]);
  });
});

describe('an S3 server', () => {
  const path = 's3://bucket/a.csv';
  const headers = { ETag: '"tag"', 'Last-Modified': new Date(0).toUTCString(), 'Content-Length': csv.length };

  async function serve(listener: RequestListener): Promise<void> {
    const server = createServer(listener).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    useEnv({
      AWS_ENDPOINT_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'id',
      AWS_SECRET_ACCESS_KEY: 'secret',
      AWS_EC2_METADATA_DISABLED: 'true',
    });
  }

  it('may give its ETags without quotes', async () => {
    await serve((_, response) => response.writeHead(200, { ...headers, ETag: 'tag' }).end(csv));
    expect(String(await files.bytes(await files.require(path)))).toBe(csv);
  });

  it('that tells no size gets no object taken for empty', async () => {
    await serve((_, response) => response.writeHead(200, { ETag: '"tag"', 'Content-Encoding': 'gzip' }).end());
    await expect(readFrom('csvReader', { path })).rejects.toThrow('does not tell the size');
  });

  it('that cuts a listing short, with no way to go on, gets no glob matched in part', async () => {
    const object = '<Contents><Key>a.csv</Key><Size>1</Size><ETag>tag</ETag></Contents>';
    await serve((_, response) =>
      response.end(`<ListBucketResult><IsTruncated>true</IsTruncated>${object}</ListBucketResult>`),
    );
    await expect(files.match('s3://bucket/*.csv')).rejects.toThrow('cut a listing short');
  });

  describe('that answers with 200 and an error which the SDK overlooks', () => {
    const body = '<Error><Code>InternalError</Code></Error>\n';
    const unavailable = { code: 'STORAGE_UNAVAILABLE' };

    it('gets no source of a copy removed', async () => {
      const methods = new Set<string | undefined>();
      await serve(({ method }, response) => {
        methods.add(method);
        if (method === 'HEAD') response.writeHead(200, headers);
        response.end(body);
      });
      await expect(files.move(await files.require(path), 's3://bucket/b.csv')).rejects.toMatchObject(unavailable);
      expect([...methods]).toEqual(['HEAD', 'PUT']);
    });

    it('gets no upload taken for complete', async () => {
      const begun = '<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>';
      await serve((request, response) => {
        request.resume();
        response.setHeader('ETag', '"tag"').end(/\?uploads/.test(request.url!) ? begun : body);
      });
      const joining = joinObjects(await Bucket.of(path), [Buffer.from(csv)], { object: { Key: 'a.csv' } });
      await expect(joining).rejects.toMatchObject(unavailable);
    });

    it('gets no folder taken for empty', async () => {
      await serve((_, response) => response.end(body));
      await expect(files.match('s3://bucket/*.csv')).rejects.toMatchObject(unavailable);
    });
  });

  it('lets a restart go on in the same bytes that were put there again', async () => {
    let time = 0;
    await serve((_, response) =>
      response.writeHead(200, { ...headers, 'Last-Modified': new Date(time).toUTCString() }).end(csv),
    );
    const { checkpoint } = await readFrom('csvReader', { path }, null, 1);
    time += 60_000;
    expect(await readFrom('csvReader', { path }, checkpoint)).toMatchObject({ items: [{ id: '2' }], warnings: [] });
  });
});
