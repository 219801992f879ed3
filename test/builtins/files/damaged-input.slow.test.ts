import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import yazl from 'yazl';
import type { Batchlet } from 'batchwright';
import { BatchRuntimeError } from 'batchwright/artifacts';
import { Files } from '../../../src/builtins/files/storage/files.js';
import { connectionSettings } from '../../../src/builtins/files/storage/sftp/connection-settings.js';
import { PageFault } from '../../../src/builtins/http/http-error.js';
import { nextOf, parseLinks } from '../../../src/builtins/http/link-header.js';
import { damagedBytes, damagedText, damageRuns } from '../../support/damaged-text.js';
import { tempFolder } from '../../support/folder.js';
import { MemoryStorage } from '../../support/memory-storage.js';
import { builtin, readFrom, scratchFile, type Properties } from './artifact-harness.js';

/** What `work` gives, or `instead` if it fails with one of our coded errors. */
async function unlessRefused<T>(work: () => T | Promise<T>, instead: T): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof BatchRuntimeError || error instanceof PageFault) return instead;
    throw error;
  }
}

test.each(['<?p=1>; rel="prev"; title="a, b"', '<?p=1>; rel=prev'])(
  'damage to %s hides no next link',
  async (other) => {
    const property = fc.asyncProperty(damagedText(`${other}, `, [...'<>;,"\\= ']), async (damaged) => {
      const next = await unlessRefused(() => nextOf(parseLinks(`${damaged}<?p=3>; rel=next`)), '?p=3');
      expect(next).toBe('?p=3');
    });
    await fc.assert(property, damageRuns(1000));
  },
);

test.each<[string, Properties, string]>([
  ['csvReader', { trailerCount: '2', trailerSum: 'amount:3' }, 'id,amount\na,1.50\n"b",-20\nc,300.25\nT,3,281.75\n'],
  [
    'fixedWidthReader',
    { fields: 'id:2,amount:5', trailerCount: '2-2', trailerSum: 'amount:3-7' },
    'a 00150\nb -2000\nc 30025\nT328175\n',
  ],
])('%s gives the count and sum of the trailer, or nothing', async (ref, properties, text) => {
  const path = scratchFile();
  const figures = async (content: string) => {
    writeFileSync(path, content);
    const { items } = await readFrom(ref, { path, types: 'amount:decimal', ...properties });
    return [items.length, items.reduce<number>((sum, item) => sum + Number(Object.values(item as object).at(-1)), 0)];
  };
  const whole = await figures(text);
  const property = fc.asyncProperty(damagedText(text, [...',"\n\r.-09T \x1a\ufeff']), async (damaged) => {
    expect(await unlessRefused(() => figures(damaged), whole)).toEqual(whole);
  });
  await fc.assert(property, damageRuns(100));
});

test.each(['utf8', 'utf16le'] as const)('damaged gzip of %s gives its rows, or an error', async (encoding) => {
  const rows = Array.from({ length: 40 }, (_, id) => ({ id: `${id}`, name: `né ${id * id}` }));
  const text = `\ufeffid,name\n${rows.map(({ id, name }) => `${id},${name}\n`).join('')}`;
  const path = scratchFile();
  const archive = gzipSync(Buffer.from(text, encoding));
  const property = fc.asyncProperty(damagedBytes(archive.subarray(2), ['\0', '\x1f\x8b', '\r\n']), async (rest) => {
    writeFileSync(path, Buffer.concat([archive.subarray(0, 2), rest]));
    expect(await unlessRefused(async () => (await readFrom('csvReader', { path })).items, rows)).toEqual(rows);
  });
  await fc.assert(property, damageRuns(60));
});

test('a damaged ZIP archive gives all its contents, or an error', async () => {
  const contents = ['first', 'second '.repeat(9), 'third'];
  const zip = new yazl.ZipFile();
  for (const [at, text] of contents.entries()) zip.addBuffer(Buffer.from(text), `${at}.txt`, { mtime: new Date(1e12) });
  zip.end();
  const [source, target] = [scratchFile(), scratchFile()];
  const unpack = async () => {
    rmSync(target, { recursive: true, force: true });
    await (await builtin<Batchlet>('unzipBatchlet', { source, target })).artifact.process();
    return readdirSync(target, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'utf8'))
      .sort();
  };
  const change = fc.tuple(fc.noBias(fc.nat()), fc.oneof(fc.constantFrom(0, 1, 2, 47, 255), fc.nat(255)));
  const whole = await buffer(zip.outputStream);
  const property = fc.asyncProperty(change, async ([at, byte]) => {
    writeFileSync(source, whole.with(at % whole.length, byte));
    expect(await unlessRefused(unpack, contents)).toEqual(contents);
  });
  await fc.assert(property, damageRuns(40));
});

test('a damaged SFTP URL gives settings or an error that does not quote it', () => {
  const url = `sftp://anna:s3cret@[::1]:22?passphrase=s3cret&hostKey=SHA256:${'a'.repeat(43)}&timeout=5s`;
  const outcome = (text: string) => {
    try {
      return `port ${connectionSettings('a', { BATCHWRIGHT_SFTP_A: text }).port}`;
    } catch (error) {
      return `${(error as BatchRuntimeError).code} ${(error as Error).message}`;
    }
  };
  const property = fc.property(damagedText(url, [...':/@?&=%#,[] \n', '%00', '%ff']), (damaged) => {
    expect(outcome(damaged)).toMatch(/^(port \d+$|(INVALID_SETTING|UNKNOWN_CONNECTION) (?!.*s3cret))/s);
  });
  fc.assert(property, damageRuns(1000));
});

test('a damaged glob matches the same on disk and in a storage, or is an error', async () => {
  const contents = { 'a.csv': '', 'n/b.csv': '', 'n/m/c (1).csv': '', 'n [7]/d.txt': '' };
  const files = new Files({ access: { storages: { mem: new MemoryStorage(contents) } } });
  const dir = `${tempFolder(contents)}/`;
  const names = (folder: string, glob: string) =>
    unlessRefused(async () => (await files.find(folder + glob)).files.map(({ path }) => path.slice(folder.length)), []);
  const globs = damagedText('{n,n*}/**/[a-d]*.@(csv|txt)', [...'*?[]{}()|!\\,']).filter(
    (glob) => !/(^|\/)\.*\//.test(glob),
  );
  const property = fc.asyncProperty(globs, async (glob) => {
    expect(await names(dir, glob)).toEqual(await names('mem://b/', glob));
  });
  await fc.assert(property, damageRuns(60));
});
