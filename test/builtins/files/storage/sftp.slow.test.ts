import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { chmodSync, mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tempFolder } from '../../../support/folder.js';
import { makeKey, sftpSkip } from '../../../support/sftp-server.js';
import { until } from '../../../support/until.js';
import { sftpPassword, watchedSftpServer } from '../../../support/watched-sftp-server.js';
import { fakeStep, files, publish, sftpPlace, sftpServerOnDemand, useEnv } from './remote-harness.js';

const openSsh = sftpServerOnDemand();
const withoutStat = sftpServerOnDemand(['stat']);
const wrongKey = `SHA256:${'A'.repeat(43)}`;

const connectTo = (url: string) => {
  useEnv({ BATCHWRIGHT_SFTP_PARTNER: url });
  return files.stat('sftp://partner/');
};

async function watchedFile(without: string[] = []) {
  const server = await watchedSftpServer({ without });
  useEnv({ BATCHWRIGHT_SFTP_PARTNER: server.url() });
  const dir = tempFolder({ a: 'old' });
  const contents = () => readdirSync(dir).map((name) => `${name}: ${readFileSync(join(dir, name))}`);
  return { ...server, dir, path: `sftp://partner${dir}/a`, contents };
}

describe.skipIf(sftpSkip)('logging in', () => {
  test('an unknown or changed host key is refused with the fingerprints that the server shows', async () => {
    const { url, hostKey, otherHostKey } = await openSsh();
    for (const given of ['', wrongKey]) {
      await expect(connectTo(url().replace(hostKey, given))).rejects.toMatchObject({
        code: 'HOST_KEY_UNKNOWN',
        message: expect.stringContaining(`${hostKey} (ssh-ed25519), ${otherHostKey} (ecdsa-sha2-nistp256)`),
      });
    }
  });

  test("any of the server's keys will do, also in a list", async () => {
    const { url, hostKey, otherHostKey } = await openSsh();
    await expect(connectTo(url().replace(hostKey, `${wrongKey},${otherHostKey}`))).resolves.toBeUndefined();
  });

  test('a key works as an editor on Windows has saved it', async () => {
    const { url, key } = await openSsh();
    const dir = tempFolder({ key: `\ufeff${readFileSync(key, 'utf8').replaceAll('\n', '\r\n')}\r\n` });
    await expect(connectTo(url().replace(key, join(dir, 'key')))).resolves.toBeUndefined();
  });

  test.each(['ed25519', 'rsa'])('a key of the type %s works with its passphrase, and with no other', async (type) => {
    const server = await openSsh();
    const key = join(tempFolder(), 'my key');
    makeKey(key, { type, passphrase: 'open+sesame&4711' });
    const url = server.url().replace(server.key, key);
    await expect(connectTo(`${url}&passphrase=open+sesame%264711`)).rejects.toMatchObject({ code: 'STORAGE_DENIED' });
    appendFileSync(`${server.key}.pub`, readFileSync(`${key}.pub`));

    await expect(connectTo(`${url}&passphrase=open+sesame%264711`)).resolves.toBeUndefined();
    for (const wrong of [url, `${url}&passphrase=no`]) await expect(connectTo(wrong)).rejects.toThrow('&passphrase=');
    await expect(connectTo(url.replace(key, `${key}.pub`))).rejects.toThrow('is a public key');
    await expect(connectTo(url.replace(key, `${key}.gone`))).rejects.toThrow('cannot be read');
  });

  test.each(['password', 'keyboard-interactive'])(
    'a password goes by %s, once, and to no unknown host',
    async (method) => {
      const { url, logins } = await watchedSftpServer({ method });
      await expect(connectTo(url(sftpPassword, wrongKey))).rejects.toMatchObject({ code: 'HOST_KEY_UNKNOWN' });
      const refusal = await connectTo(url('wrong-4711')).catch((error) => error);
      await connectTo(url());

      expect(refusal).toMatchObject({ code: 'STORAGE_DENIED' });
      expect(inspect(refusal, { depth: 9 })).not.toContain('4711');
      expect(logins).toEqual(['wrong-4711', sftpPassword]);
    },
  );

  test('a silent connection is replaced, and a silent server is given up', async () => {
    const { path, write, proxy } = await sftpPlace(await openSsh(), '&timeout=1s');
    await write('a', 'x');
    await files.stat(path('a'));
    proxy.silence();
    expect(await files.stat(path('a'))).toMatchObject({ size: 1 });
    proxy.stall();
    await expect(files.stat(path('a'))).rejects.toThrow('no answer within 1 s');
  });
});

describe.skipIf(sftpSkip)('files', () => {
  test('links are followed, but not round in circles, and a missing folder is an error', async () => {
    const { dir, path, write } = await sftpPlace(await openSsh());
    await write('real/a.csv', 'x');
    mkdirSync(join(dir, 'in'));
    const links = { 'b.csv': '../real/a.csv', 'gone.csv': 'nowhere', sub: '../real', up: '..', self: '.' };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(dir, 'in', name));

    expect((await files.match(path('in/**/*.csv'))).files).toMatchObject([
      { path: path('in/b.csv'), size: 1 },
      { path: path('in/sub/a.csv'), size: 1 },
    ]);
    await expect(files.match(path('out/*'))).rejects.toMatchObject({ code: 'FILE_NOT_FOUND' });
  });

  test('a link that may not be followed is matched, so that whoever wants it fails', async () => {
    const { dir, path, write } = await sftpPlace(await withoutStat());
    await write('a.csv', 'x');
    symlinkSync('a.csv', join(dir, 'b.csv'));

    const found = (await files.match(path('*.csv'))).files;
    expect(found).toMatchObject([{ path: path('a.csv') }, { path: path('b.csv') }]);
    await expect(files.bytes(found[1]!)).rejects.toMatchObject({ code: 'FILE_UNREADABLE' });
  });

  test('a folder that may be read but not entered does not pass for an empty one', async () => {
    useEnv({ BATCHWRIGHT_SFTP_PARTNER: (await watchedSftpServer({ unprivileged: true })).url() });
    // Another user must reach it, which TMPDIR may not allow.
    const dir = mkdtempSync('/tmp/bw-closed-');
    onTestFinished(() => {
      chmodSync(join(dir, 'closed'), 0o755);
      rmSync(dir, { recursive: true });
    });
    for (const name of ['closed', 'empty']) mkdirSync(join(dir, name));
    writeFileSync(join(dir, 'closed/a.csv'), 'x');
    for (const [name, mode] of Object.entries({ '.': 0o755, empty: 0o755, closed: 0o644 })) {
      chmodSync(join(dir, name), mode);
    }

    expect((await files.match(`sftp://partner${dir}/empty/*.csv`)).files).toEqual([]);
    await expect(files.match(`sftp://partner${dir}/*/*.csv`)).rejects.toMatchObject({
      code: 'FILE_UNREADABLE',
      message: expect.stringMatching(/closed\/ cannot be read.*Permission denied/),
    });
  });

  test.skipIf(process.platform !== 'linux')('a link whose name is not UTF-8 is not passed over', async () => {
    const { dir, path, write } = await sftpPlace(await openSsh());
    await write('a.csv', 'x');
    symlinkSync('a.csv', Buffer.concat([Buffer.from(dir), Buffer.from('/\xe9.csv', 'latin1')]));

    const found = (await files.match(path('*.csv'))).files;
    expect(found).toMatchObject([{ path: path('a.csv') }, { path: path('\ufffd.csv') }]);
    await expect(files.bytes(found[1]!)).rejects.toThrow();
  });

  test('an output keeps the permissions of the file that it replaces, and replaces no folder', async () => {
    const { dir, path, write } = await sftpPlace(await openSsh());
    await write('sub/a', 'old');
    chmodSync(join(dir, 'sub/a'), 0o640);
    await publish(path('sub/a'), 'new');
    expect(statSync(join(dir, 'sub/a')).mode & 0o777).toBe(0o640);
    for (const name of ['sub', 'sub/a/b']) {
      await expect(publish(path(name), 'x')).rejects.toMatchObject({ code: 'FILE_UNWRITABLE' });
    }
  });

  test('a server that has lost the end of a file gets no gap written into it', async () => {
    const { dir, path, proxy } = await sftpPlace(await openSsh());
    const output = fakeStep().attempt(path('a'));
    await output.open();
    await output.commit('committed');
    proxy.cutAll();
    truncateSync(join(dir, readdirSync(dir)[0]!), 3);
    await expect(output.commit('more')).rejects.toMatchObject({ code: 'OUTPUT_LOST' });
  });

  test('an output needs no right to list, make or remove a folder', async () => {
    const { path, contents } = await watchedFile(['posix-rename', 'opendir', 'mkdir', 'rmdir']);
    const step = fakeStep();
    const first = step.attempt(path);
    await first.open();
    const checkpoint = await first.commit('new');
    const second = step.attempt(path);
    await second.open(checkpoint);
    await second.finish();
    expect(contents()).toEqual(['a: new']);
  });
});

describe.skipIf(sftpSkip)('a request that is held up', () => {
  test.each([
    ['open', /\.part/, []],
    ['write', /new/, []],
    ['close', /./, []],
    ['extension', /posix-rename/, []],
    ['mkdir', /./, ['posix-rename']],
    ['rename', /\/old$/, ['posix-rename']],
    ['rename', /\/a$/, ['posix-rename']],
  ] as const)('%s %s may be done, and lose its answer, on a server without %j', async (type, text, without) => {
    const { path, hold, contents } = await watchedFile([...without]);
    const held = hold(type, text).then(({ drop, release }) => [drop(), release()]);
    await publish(path, 'new');
    await held;
    expect(contents()).toEqual(['a: new']);
  });

  test.each(['write', 'cut'] as const)('a %s that is done late does not touch later chunks', async (type) => {
    const { path, hold, contents } = await watchedFile();
    const output = fakeStep().attempt(path);
    await output.open();
    const checkpoint = await output.commit('one ');
    const held = hold(type).then((request) => (request.drop(), request));
    await output.append(Buffer.from('XXX'));
    await output.close();
    await output.open(checkpoint);
    await output.commit('two');
    (await held).release();
    await output.finish();
    expect(contents()).toEqual(['a: one two']);
  });

  test.each([
    ['extension', /posix-rename/, []],
    ['mkdir', /./, ['posix-rename']],
    ['rename', /\/old$/, ['posix-rename']],
    ['rename', /\/a$/, ['posix-rename']],
  ] as const)("a lost attempt's %s %s leaves a later file alone, without %j", async (type, text, without) => {
    const { path, hold, contents, url } = await watchedFile([...without]);
    const step = fakeStep();
    const lost = step.attempt(path);
    await lost.open();
    const checkpoint = await lost.commit('monday');
    const held = hold(type, text);
    const ending = lost.finish().catch((error) => error);
    const request = await held;

    // Other settings, and so another connection.
    useEnv({ BATCHWRIGHT_SFTP_PARTNER: `${url()}&timeout=99s` });
    const successor = step.attempt(path);
    await successor.open(checkpoint);
    await successor.finish();
    await publish(path, 'tuesday');
    request.release();
    expect(await ending).toMatchObject({ code: 'FILE_UNWRITABLE' });
    expect(contents()).toEqual(['a: tuesday']);
  });

  test('giving a run up between the two renames puts the old file back', async () => {
    const { dir, path, hold, contents, url } = await watchedFile(['posix-rename']);
    const step = fakeStep();
    const output = step.attempt(path);
    await output.open();
    await output.commit('new');
    const held = hold('rename', /\/a$/);
    const ending = output.finish().catch((error) => error);
    const request = await held;
    await until(() => !readdirSync(dir).includes('a'));

    useEnv({ BATCHWRIGHT_SFTP_PARTNER: `${url()}&timeout=99s` });
    await step.removeLeftovers();
    request.release();
    await ending;
    expect(contents()).toEqual(['a: old']);
  });
});
