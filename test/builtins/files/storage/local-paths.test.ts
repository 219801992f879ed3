import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, win32 } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../../../support/folder.js';
import { chunk, element, StepRunner } from '../../step-runner.js';

const steps = new StepRunner();

test.each([join('s3://bucket', 'out'), win32.join('sftp://partner', 'out'), ' s3://bucket/out'])(
  '%j is not taken for a local path',
  async (target) => {
    const dir = tempFolder({ 'a.csv': 'n\n1\n' });
    const source = join(dir, 'a.csv');
    const archive = join(dir, 'a.zip');
    await steps.complete(element('batchlet', 'zipBatchlet', { source, target: archive }));
    const path = "#{jobParameters['target']}";
    for (const step of [
      chunk(1, steps.readerOf([{ n: 1 }]), element('writer', 'csvWriter', { path })),
      element('batchlet', 'moveBatchlet', { source, target: path }),
      element('batchlet', 'zipBatchlet', { source, target: path }),
      element('batchlet', 'unzipBatchlet', { source: archive, target: path }),
    ]) {
      expect((await steps.run(step, { target })).error?.code, step).toBe('INVALID_PATH');
    }
    expect(readdirSync(dir)).toEqual(['a.csv', 'a.zip']);
  },
);

// Such a name stands for any folder that cannot be listed, since no permission keeps root out.
test.skipIf(process.platform !== 'linux')('a glob does not pass over a folder that it cannot list', async () => {
  const dir = tempFolder({ 'in/a.csv': 'n\n1\n' });
  const folder = Buffer.concat([Buffer.from(`${dir}/in/`), Buffer.from('märz/', 'latin1')]);
  mkdirSync(folder);
  writeFileSync(Buffer.concat([folder, Buffer.from('b.csv')]), 'n\n2\n');
  const mapped = (path: string) =>
    chunk(1, element('reader', 'csvReader', { path: "#{partitionPlan['path']}" }), steps.writerInto([])) +
    `<partition>${element('mapper', 'filesMapper', { path })}</partition>`;
  const source = `${dir}/in/**/*.csv`;
  for (const step of [
    mapped(source),
    element('batchlet', 'zipBatchlet', { source, target: `${dir}/all.zip` }),
    element('batchlet', 'moveBatchlet', { source, target: `${dir}/done/` }),
  ]) {
    const message = expect.stringMatching(/in\/m\ufffdrz.*not to be UTF-8/);
    expect((await steps.run(step)).error, step).toMatchObject({ code: 'FILE_UNREADABLE', message });
  }
  await steps.complete(mapped(`${dir}/in/*.csv`));
});

test.skipIf(process.platform !== 'linux')('a glob does not pass over a link whose name is not UTF-8', async () => {
  const dir = tempFolder({ 'a.csv': 'n\n1\n' });
  symlinkSync('a.csv', Buffer.concat([Buffer.from(dir), Buffer.from('/\xe9.csv', 'latin1')]));
  const step = element('batchlet', 'moveBatchlet', { source: join(dir, '*.csv'), target: `${tempFolder()}/` });
  expect((await steps.run(step)).error?.message).toContain('\ufffd.csv');
});
