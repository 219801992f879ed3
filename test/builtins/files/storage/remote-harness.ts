import { createCipheriv, createHash } from 'node:crypto';
import type { ArtifactContext, NotedLeftover } from 'batchwright/artifacts';
import { afterAll, onTestFinished, vi } from 'vitest';
import { OutputFile } from '../../../../src/builtins/files/output/output-file.js';
import { Files } from '../../../../src/builtins/files/storage/files.js';
import { leftoverKinds } from '../../../../src/builtins/leftover-kinds.js';
import { s3Bucket, s3Skip } from '../../../support/s3-server.js';
import { type SftpServer, sftpSkip, startSftpServer } from '../../../support/sftp-server.js';
import { TcpProxy } from '../../../support/tcp-proxy.js';

export const files = new Files({ pausesMs: [0, 0, 0, 0] });

/** Bytes with no pattern, the same for the same seed. */
export function noise(length: number, seed = 0): Buffer {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}

export const hashOf = (bytes: Buffer) => `${bytes.length} ${createHash('sha256').update(bytes).digest('hex')}`;

export function useEnv(env: Record<string, string>): void {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

async function proxyTo(port: number | string): Promise<TcpProxy> {
  const proxy = await TcpProxy.toPort(port);
  onTestFinished(() => proxy.close());
  return proxy;
}

/** An empty bucket, which this process and those that it starts reach through a proxy. */
export async function s3Place() {
  const bucket = await s3Bucket();
  const proxy = await proxyTo(new URL(bucket.endpoint).port);
  useEnv({ ...bucket.env, AWS_ENDPOINT_URL: `http://127.0.0.1:${proxy.port}` });
  return { ...bucket, proxy };
}

/** The same for a folder on an SFTP server. */
export async function sftpPlace(server: SftpServer, parameters = '') {
  const proxy = await proxyTo(server.port);
  useEnv({ BATCHWRIGHT_SFTP_PARTNER: server.url(proxy.port) + parameters });
  return { ...server.folder(), proxy };
}

/** Starts a server when a test first asks for it, and stops it after the file's tests. */
export function sftpServerOnDemand(without: string[] = []): () => Promise<SftpServer> {
  let server: Promise<SftpServer> | undefined;
  afterAll(async () => (await server)?.stop());
  return () => (server ??= startSftpServer({ without }));
}

/** Each kind of remote place, for `describe.each`. */
export function remotePlaces() {
  const openSsh = sftpServerOnDemand();
  const plain = sftpServerOnDemand(['posix-rename', 'fsync', 'fsetstat', 'fstat']);
  return [
    { name: 'S3', skip: s3Skip, place: s3Place },
    { name: 'SFTP', skip: sftpSkip, place: async () => sftpPlace(await openSsh()) },
    { name: 'SFTP with no extensions', skip: sftpSkip, place: async () => sftpPlace(await plain()) },
  ];
}

/** A step outside any job. The test plays the engine's part: each attempt fences the one before. */
export function fakeStep(instanceId = 1) {
  const notes = new Map<string, NotedLeftover>();
  const owners = new Map<number | null, object>();
  return {
    attempt(path: string, partition: number | null = null) {
      const step = { stepName: 'step', partition, metrics: { commitCount: 0 } };
      owners.set(partition, step);
      const leftovers = {
        async note(leftover: NotedLeftover) {
          if (owners.get(partition) !== step) throw new Error('The lease is lost.');
          notes.set(`${partition} ${leftover.name}`, { ...leftover, partition });
        },
        list: async (kind: string) => [...notes.values()].filter((note) => note.kind === kind),
      };
      const job = { jobName: 'job', instanceId };
      const context = { job, step, leftovers, signal: new AbortController().signal, log: { warn() {} } };
      const output = new OutputFile(path, context as unknown as ArtifactContext);
      return Object.assign(output, {
        /** Appends a chunk, and gives its checkpoint as the repository would. */
        async commit(bytes: string | Buffer) {
          await output.append(Buffer.from(bytes));
          const checkpoint = structuredClone(output.checkpoint());
          step.metrics.commitCount++;
          return checkpoint;
        },
        async finish() {
          await output.publish().finally(() => output.close());
        },
      });
    },
    /** As at an abandon. */
    async removeLeftovers() {
      for (const note of notes.values()) await (await leftoverKinds[note.kind]!()).remove(note, undefined as never);
    },
  };
}

/** Writes a whole file as another run would. */
export async function publish(path: string, bytes: string | Buffer): Promise<void> {
  const output = fakeStep(99).attempt(path);
  await output.open();
  await output.append(Buffer.from(bytes));
  await output.finish();
}
