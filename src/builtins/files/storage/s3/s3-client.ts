import { createHash } from 'node:crypto';
import { IncomingMessage } from 'node:http';
import type {
  CompleteMultipartUploadOutput,
  CopyObjectOutput,
  ListObjectsV2Output,
  UploadPartCopyOutput,
  S3,
  S3ClientConfig,
} from '@aws-sdk/client-s3';
import { FileError } from '../../file-errors.js';
import { StorageUnavailableError } from '../storage-errors.js';
import { loadAwsSdk } from './load-aws-sdk.cjs';

const silenceMs = 60_000;
const warningSwitch = 'AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED';

let current: { variables: string; client: Promise<S3> } | undefined;

/** The client for AWS's variables as they are now. Its idle connections do not keep the process alive. */
export function s3Client(): Promise<S3> {
  const variables = JSON.stringify(Object.entries(process.env).filter(([name]) => name.startsWith('AWS_')));
  if (current?.variables !== variables) {
    const client = createClient();
    current = { variables, client };
    client.catch(() => {
      current = undefined;
    });
  }
  return current.client;
}

/** The SDK's releases from 2027 need Node 22. It takes its own parts by version ranges, so only a date pins them all. */
export function installCommand(nodeVersion: string): string {
  return parseInt(nodeVersion) >= 22
    ? 'npm install @aws-sdk/client-s3'
    : 'npm install @aws-sdk/client-s3@3.1194.0 --save-exact --before=2027-01-01';
}

async function createClient(): Promise<S3> {
  const { config: found } = construct({});
  const endpoint = await found.serviceConfiguredEndpoint?.();
  const client = construct({
    // Other servers seldom mind the region, and AWS redirects to the bucket's.
    region: await found.region().catch(() => 'us-east-1'),
    followRegionRedirects: true,
    forcePathStyle: Boolean(endpoint ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
    // Many other servers refuse the newer checksums. Each body that is sent is signed with its SHA-256 anyway.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: {
      connectionTimeout: 10_000,
      socketTimeout: silenceMs,
      httpAgent: { timeout: silenceMs, maxSockets: Infinity },
      httpsAgent: { timeout: silenceMs, maxSockets: Infinity },
    },
  });
  addDeletionDigest(client);
  limitSilenceInBodies(client);
  requireResults(client);
  // The SDK would wait for a "100 Continue" that some servers and proxies never send, in older releases for a minute.
  client.middlewareStack.remove('addExpectContinueMiddleware');
  return client;
}

/** On Node 20 the SDK would print a notice of several lines into every log. The docs give it instead. */
function construct(config: S3ClientConfig): S3 {
  const { S3: Client } = loadAwsSdk((cause) => {
    const remedy = `Install it with: ${installCommand(process.versions.node)}`;
    return new FileError('MISSING_PACKAGE', `An s3:// path needs the package @aws-sdk/client-s3. ${remedy}`, { cause });
  });
  const before = process.env[warningSwitch];
  process.env[warningSwitch] = before ?? 'true';
  try {
    return new Client(config);
  } finally {
    if (before === undefined) delete process.env[warningSwitch];
  }
}

/** Older servers want a Content-MD5 with a list of keys to delete, which the SDK no longer sends. */
function addDeletionDigest(client: S3): void {
  client.middlewareStack.add(
    (next, { commandName }) =>
      (args) => {
        const { headers, body } = args.request as { headers: Record<string, string>; body: string };
        if (commandName === 'DeleteObjectsCommand') {
          headers['content-md5'] = createHash('md5').update(body).digest('base64');
        }
        return next(args);
      },
    { step: 'build', priority: 'low' },
  );
}

/** Older releases of the SDK drop their time limit once the headers have come, and would wait for the rest for ever. */
function limitSilenceInBodies(client: S3): void {
  client.middlewareStack.add(
    (next) => async (args) => {
      const answer = await next(args);
      const { body } = answer.response as { body?: unknown };
      if (body instanceof IncomingMessage && !body.complete) {
        body.setTimeout(silenceMs, () => body.destroy(Object.assign(new Error('no answer'), { name: 'TimeoutError' })));
      }
      return answer;
    },
    { step: 'deserialize', priority: 'low' },
  );
}

type Answer = CopyObjectOutput & UploadPartCopyOutput & CompleteMultipartUploadOutput & ListObjectsV2Output;

/** What a true answer has, for each request whose failure would lose data if it were taken for success. */
const resultOf: Readonly<Record<string, (answer: Answer) => unknown>> = {
  CopyObjectCommand: ({ CopyObjectResult: result }) => result?.ETag ?? result?.LastModified,
  UploadPartCopyCommand: ({ CopyPartResult }) => CopyPartResult?.ETag,
  CompleteMultipartUploadCommand: ({ ETag, Location }) => ETag ?? Location,
  ListObjectsV2Command: ({ IsTruncated, KeyCount }) => IsTruncated ?? KeyCount,
};

/** An error may follow the status 200. The SDK sees it only if the very last bytes are `</Error>`, with no line end. */
function requireResults(client: S3): void {
  client.middlewareStack.add(
    (next, { commandName = '' }) =>
      async (args) => {
        const answer = await next(args);
        const result = resultOf[commandName];
        if (!result || result(answer.output as Answer) !== undefined) return answer;
        throw new StorageUnavailableError('an answer with the status 200 has no result');
      },
    { step: 'initialize' },
  );
}
