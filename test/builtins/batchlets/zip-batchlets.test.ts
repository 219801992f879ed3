import { chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import yazl from 'yazl';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/until.js';
import { element, type Properties, StepRunner } from '../step-runner.js';

const steps = new StepRunner();
const step = (ref: string) => (dir: string, source: string, target: string, more?: Properties) =>
  element('batchlet', ref, { source: join(dir, source), target: join(dir, target), ...more });
const [zip, unzip] = [step('zipBatchlet'), step('unzipBatchlet')];
const listing = (dir: string) => readdirSync(dir, { recursive: true, encoding: 'utf8' }).sort();

/** An archive of a harmless file and then `name`, which is patched in because yazl refuses unsafe names. */
async function archiveWith(name: string, content: string, options: Partial<yazl.Options> = {}): Promise<Buffer> {
  const placeholder = '#'.repeat(Buffer.byteLength(name));
  const archive = new yazl.ZipFile();
  archive.addBuffer(Buffer.from('fine'), 'first.txt');
  archive.addBuffer(Buffer.from(content), placeholder, options);
  archive.end();
  const bytes = (await buffer(archive.outputStream)).toString('latin1');
  return Buffer.from(bytes.replaceAll(placeholder, Buffer.from(name).toString('latin1')), 'latin1');
}

describe('zipBatchlet', () => {
  const files = { 'in/a.csv': 'a', 'in/søk/b.csv': 'b'.repeat(300_000), 'in/empty.txt': '' };

  it.each([
    ['in', ['a.csv', 'empty.txt', 'søk', 'søk/b.csv']],
    ['in/**/*.csv', ['a.csv', 'søk', 'søk/b.csv']],
    ['in/søk/b.csv', ['b.csv']],
  ])('packs %s so that it unpacks the same', async (source, names) => {
    const dir = tempFolder(files);
    await steps.complete(zip(dir, source, 'new/all.zip'));
    await steps.complete(unzip(dir, 'new/all.zip', 'new/out'));
    expect(listing(join(dir, 'new/out'))).toEqual(names);
    expect(readFileSync(join(dir, 'new/out', names.at(-1)!), 'utf8')).toBe(files['in/søk/b.csv']);
  });

  it('matches a glob in a folder whose name holds brackets', async () => {
    const dir = tempFolder({ 'in [2027]/a.csv': 'a', 'in [2027]/b.txt': 'b' });
    await steps.complete(zip(dir, 'in [2027]/*.csv', 'all.zip'));
    await steps.complete(unzip(dir, 'all.zip', 'out'));
    expect(listing(join(dir, 'out'))).toEqual(['a.csv']);
  });

  it('leaves out links and the archive itself, and keeps permissions but for setuid', async () => {
    const dir = tempFolder({ 'in/run.sh': '', 'in/all.zip': 'older', 'private.txt': '' });
    symlinkSync(join(dir, 'private.txt'), join(dir, 'in/link'));
    chmodSync(join(dir, 'in/run.sh'), 0o4700);
    const { warnings } = await steps.complete(zip(dir, 'in', 'in/all.zip'));
    expect(warnings).toMatchObject([{ code: 'ZIP_ENTRY_LEFT_OUT', source: join(dir, 'in/link') }]);
    await steps.complete(unzip(dir, 'in/all.zip', 'out'));
    expect(listing(join(dir, 'out'))).toEqual(['run.sh']);
    expect(statSync(join(dir, 'out/run.sh')).mode & 0o7777).toBe(0o700);
  });

  it('fails when nothing matches', async () => {
    expect((await steps.run(zip(tempFolder(), '*.csv', 'all.zip'))).error?.message).toContain('matches no file');
  });

  it('says when the target is a folder, or for unzipBatchlet a file', async () => {
    const dir = tempFolder(files);
    expect((await steps.run(zip(dir, 'in/a.csv', 'in'))).error?.message).toContain('Name the archive itself');
    expect((await steps.run(unzip(dir, 'all.zip', 'in/a.csv'))).error?.message).toContain('must be a folder');
  });

  it('shows no archive while it works, and leaves nothing after a stop', async () => {
    const dir = tempFolder({ huge: '' });
    truncateSync(join(dir, 'huge'), 2 ** 36);
    const id = await steps.start(zip(dir, 'huge', 'all.zip'));
    await until(() => listing(dir).length > 1);
    expect(existsSync(join(dir, 'all.zip'))).toBe(false);
    expect((await steps.stop(id)).batchStatus).toBe('STOPPED');
    expect(listing(dir)).toEqual(['huge']);
  });
});

it.each([zip, unzip])('a file that has replaced the one whose arrival started the job is refused: %#', async (ref) => {
  const dir = tempFolder({ 'in.zip': await archiveWith('a.csv', 'new') });
  const arrival = { file: join(dir, 'in.zip'), timerFileVersion: '1:1000' };
  expect((await steps.run(ref(dir, 'in.zip', 'out'), arrival)).error?.code).toBe('FILE_CHANGED');
  expect(listing(dir)).toEqual(['in.zip']);
});

describe('unzipBatchlet', () => {
  async function refusal(archive: Buffer, more?: Properties): Promise<string> {
    const dir = tempFolder({ 'in.zip': archive });
    const { error } = await steps.run(unzip(dir, 'in.zip', 'out', more));
    expect(listing(dir)).toEqual(['in.zip']);
    return `${error?.code}: ${error?.message}`;
  }

  it.each(['../escaped', 'a/../../escaped', '..\\escaped', 'C:/escaped'])('refuses the entry %s', async (name) => {
    expect(await refusal(await archiveWith(name, 'x'))).toMatch(/^UNSAFE_ZIP_ENTRY.*outside the target/);
  });

  it('fails with its own code for an archive that is missing', async () => {
    const { error } = await steps.run(unzip(tempFolder(), 'in.zip', 'out'));
    expect(error).toMatchObject({ code: 'UNZIP_FAILED', message: expect.stringContaining('does not exist') });
  });

  it('refuses an absolute path and a symbolic link', async () => {
    expect(await refusal(await archiveWith(join(tempFolder(), 'escaped'), 'x'))).toMatch(/^UNSAFE_ZIP_ENTRY/);
    expect(await refusal(await archiveWith('link', '..', { mode: 0o120777 }))).toMatch(/is a symbolic link/);
  });

  it('refuses an archive past its limits, also when it lies about its size', async () => {
    const archive = await archiveWith('zeros', '0'.repeat(2 ** 21));
    expect(await refusal(archive, { maxSize: '1MB' })).toMatch(/^ZIP_TOO_LARGE.*1048576 bytes.*"maxSize"/);
    expect(await refusal(archive, { maxEntries: 1 })).toMatch(/^ZIP_TOO_LARGE.*"maxEntries"/);
    archive.writeUInt32LE(10, archive.lastIndexOf('PK\x01\x02') + 24);
    expect(await refusal(archive, { maxSize: '1MB' })).toMatch(/^UNZIP_FAILED.*"zeros": too many bytes/);
  });

  it('unpacks nothing from a damaged archive', async () => {
    const archive = await archiveWith('data.txt', 'amount=100', { compress: false });
    expect(await refusal(archive.subarray(0, -30))).toMatch(/^UNZIP_FAILED.*truncated/);
    archive.write('9', archive.indexOf('100'));
    expect(await refusal(archive)).toMatch(/"data.txt": its checksum is wrong/);
    expect(await refusal(await archiveWith('first.txt', 'again'))).toMatch(/another entry has the same name/);
  });

  it('refuses an archive that lists more entries than it counts, as when its count has passed 65,535', async () => {
    const archive = await archiveWith('second.txt', 'lost');
    for (const at of [8, 10]) archive.writeUInt16LE(1, archive.lastIndexOf('PK\x05\x06') + at);
    expect(await refusal(archive)).toMatch(/^UNZIP_FAILED.*more entries than the 1 that it counts/);
  });

  it('replaces files in an existing folder, and keeps the others', async () => {
    const dir = tempFolder({ 'in.zip': await archiveWith('sub/a', 'new'), 'out/sub/a': 'old', 'out/sub/b': 'kept' });
    await steps.complete(unzip(dir, 'in.zip', 'out'));
    expect(listing(join(dir, 'out'))).toEqual(['first.txt', 'sub', 'sub/a', 'sub/b']);
    expect(readFileSync(join(dir, 'out/sub/a'), 'utf8')).toBe('new');
  });

  it('does not write through a link that is already in the target', async () => {
    const dir = tempFolder({ 'in.zip': await archiveWith('sub/a', 'new'), 'out/kept': '', 'elsewhere/a': 'old' });
    symlinkSync(join(dir, 'elsewhere'), join(dir, 'out/sub'));
    expect((await steps.run(unzip(dir, 'in.zip', 'out'))).error?.code).toBe('UNSAFE_ZIP_ENTRY');
    expect(readFileSync(join(dir, 'elsewhere/a'), 'utf8')).toBe('old');
    expect(readdirSync(join(dir, 'out')).sort()).toEqual(['kept', 'sub']);
  });
});
