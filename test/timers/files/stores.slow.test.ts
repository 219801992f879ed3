import type { CustomStorage } from 'batchwright';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Files } from '../../../src/builtins/files/storage/files.js';
import { type S3Bucket, s3Bucket, s3Skip, s3StartMs } from '../../support/s3-server.js';
import { sftpSkip, startSftpServer } from '../../support/sftp-server.js';
import { until } from '../../support/until.js';
import { inboxProject } from './inbox-project.js';

function storageListing(list: CustomStorage['list']): CustomStorage {
  const refuse = () => {
    throw new Error('A timer only lists.');
  };
  return { list, stat: refuse, read: refuse, write: refuse, remove: refuse };
}

test('a store that hangs holds up no other timer, and no shutdown', async () => {
  const project = inboxProject({}, null);
  let hanging = 0;
  const hung = storageListing(async function* () {
    hanging++;
    yield await new Promise<never>(() => {});
  });
  const runtime = await project.worker({ storages: { hung } });
  const { timers } = runtime;
  for (let n = 0; n < 12; n++) await timers.create(project.timer({ onFile: 'hung://a/*' }, { id: `hung-${n}` }));
  await until(() => hanging === 12);
  await timers.create(project.timer({ settle: '0s' }));
  await timers.create({ callback: 'probe', schedule: { in: '10ms' } });
  project.deliver('a.csv');
  await until(() => project.runs.length + project.calls.length === 2);
  await runtime.close();
  expect([project.ran(), project.logs]).toEqual([['a.csv'], []]);
});

test('a worker that cannot list the place leaves it to one that can', async () => {
  const project = inboxProject({}, null);
  const { timers } = await project.worker();
  await timers.create(project.timer({ onFile: 'vault://a/*', settle: '0s', poll: '200ms' }));
  expect(await until(async () => (await timers.get('inbox')).problem)).toContain('No storage has the scheme vault://');
  const vault = storageListing(async function* () {
    yield { path: 'vault://a/b.csv', size: 1, modified: new Date(0), version: '1' };
  });
  await project.worker({ storages: { vault } });
  await until(() => project.runs.length > 0);
  expect(project.runs).toMatchObject([{ parameters: { file: 'vault://a/b.csv' } }]);
  expect((await timers.get('inbox')).problem).toBeNull();
});

async function expectArrivals(place: Pick<S3Bucket, 'path' | 'write'>, env: Record<string, string>) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const project = inboxProject({}, '2099-01-01');
  const { timers } = await project.worker();
  const filesAfter = async (...names: string[]) => {
    for (const name of names) await place.write(`in/${name}`, 'x'.repeat(project.runs.length));
    await project.clock.advance('1m');
    return project.runs.map(({ parameters }) => parameters.file);
  };
  const file = place.path('in/a b.csv');
  await place.write('in/old.csv', '');
  await place.write('in/old.ok', '');
  await timers.create(project.timer({ onFile: place.path('in/*'), marker: '{stem}.ok', existing: 'ignore' }));
  expect(await filesAfter('a b.csv', '.a b.csv.part')).toEqual([]);
  expect(await filesAfter('a b.ok')).toEqual([file]);
  expect(await filesAfter('a b.csv')).toEqual([file]);
  expect(await filesAfter('a b.ok')).toEqual([file, file]);
  const openIn = (run: number) =>
    new Files({ arrived: { path: file, version: project.runs[run]!.parameters.timerFileVersion! } }).require(file);
  await expect(openIn(0)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  await expect(openIn(1)).resolves.toMatchObject({ path: file });
  expect((await timers.get('inbox')).problem).toBeNull();
}

test.skipIf(sftpSkip)('files and their new versions arrive on SFTP', async () => {
  const server = await startSftpServer();
  onTestFinished(() => server.stop());
  await expectArrivals(server.folder(), server.env);
});

test.skipIf(s3Skip)('files and their new versions arrive on S3', { timeout: s3StartMs }, async () => {
  const bucket = await s3Bucket();
  await expectArrivals(bucket, bucket.env);
});
