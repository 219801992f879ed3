import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { s3StartMs } from '../../../support/s3-server.js';
import { fakeStep, files, hashOf, noise, publish, remotePlaces } from './remote-harness.js';

const MiB = 2 ** 20;

describe.each(remotePlaces())('$name', { timeout: s3StartMs }, ({ skip, place }) => {
  const it = test.skipIf(skip);

  it('lists, matches and removes files whose names need escaping, with one version from stat and list', async () => {
    const { path, write, names } = await place();
    const odd = ['a b+c%20#?&=.csv', 'né 日本.csv', "sub/it's <1>.csv"];
    for (const name of [...odd, 'other.txt']) await write(`in/${name}`, name);

    const { files: found } = await files.match(path('in/**/*.csv'));
    expect(found).toEqual(await Promise.all(odd.map((name) => files.require(path(`in/${name}`)))));
    expect(await Promise.all(found.map(async (file) => String(await files.bytes(file))))).toEqual(odd);
    expect(await files.stat(path('in/sub'))).toBeUndefined();
    expect(await files.stat(path('in/other.txt/x'))).toBeUndefined();

    for (const file of [...found, ...found]) await files.remove(file);
    expect(await names()).toEqual(['in/other.txt']);
  });

  it('reads any range, and fetches nothing that lies before it', async () => {
    const { path, write, proxy } = await place();
    const bytes = noise(10 * MiB);
    await write('a', bytes);
    const file = await files.require(path('a'));

    expect(hashOf(await files.bytes(file, 9 * MiB + 1))).toBe(hashOf(bytes.subarray(9 * MiB + 1)));
    expect(proxy.received).toBeLessThan(1.1 * MiB);
    for (const [start, end] of [
      [0, 1],
      [5, 30_725],
      [1, 245_761],
      [262_143, 262_145],
      [0, bytes.length],
    ]) {
      expect(hashOf(await files.bytes(file, start, end))).toBe(hashOf(bytes.subarray(start, end)));
    }
  });

  it('reads on through connections that keep dropping', async () => {
    const { path, write, proxy } = await place();
    const bytes = noise(12 * MiB);
    await write('a', bytes);
    proxy.cutsAfterBytes = 1.5 * MiB;
    expect(hashOf(await files.bytes(await files.require(path('a'))))).toBe(hashOf(bytes));
  });

  it('gives no byte of another version, and removes none', async () => {
    const { path, write, names } = await place();
    const bytes = noise(20 * MiB);
    await write('a', bytes);
    const file = await files.require(path('a'));
    const pieces: Buffer[] = [];
    const reading = async () => {
      for await (const piece of files.read(file)) if (pieces.push(piece) === 1) await write('a', noise(21 * MiB, 1));
    };

    await expect(reading()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
    const read = Buffer.concat(pieces);
    expect(hashOf(read)).toBe(hashOf(bytes.subarray(0, read.length)));
    await expect(files.remove(file)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
    expect(await names()).toEqual(['a']);
    await files.remove(await files.require(path('a')));
    await expect(files.bytes(file)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  it('gives up on a server that stays away', async () => {
    const { path, proxy } = await place();
    proxy.refuse();
    await expect(files.stat(path('a'))).rejects.toMatchObject({ code: 'STORAGE_UNAVAILABLE', failsStep: true });
  });

  it('moves a file over another without fetching it, and can be asked again', async () => {
    const { path, write, read, names, proxy } = await place();
    await write('in/né a.csv', noise(MiB));
    await write('done/a.csv', 'old');
    const file = await files.require(path('in/né a.csv'));
    const storage = await files.storageOf(file.path);

    expect(await storage.move!(file, path('done/a.csv'))).toBe(true);
    expect(await storage.move!(file, path('done/a.csv'))).toBe(true);
    expect(await names()).toEqual(['done/a.csv']);
    expect(hashOf(await read('done/a.csv'))).toBe(hashOf(noise(MiB)));
    expect(proxy.received).toBeLessThan(MiB / 10);
  });

  it.each([0, 1, 8 * MiB, 17 * MiB + 1])(
    'replaces a file with one of %i bytes only when that is whole',
    async (length) => {
      const { path, write, read, names } = await place();
      const name = 'out/né +%.csv';
      await write(name, 'old');
      const output = fakeStep().attempt(path(name));
      await output.open();
      await output.commit(noise(length));
      expect(String(await read(name))).toBe('old');
      expect((await files.match(path('**/{.*,*}'))).files).toMatchObject([{ path: path(name) }]);

      await output.finish();
      expect(hashOf(await read(name))).toBe(hashOf(noise(length)));
      expect(await names()).toEqual([name]);
    },
  );

  it('holds just the committed chunks after rollbacks and restarts, while the lost attempts write on', async () => {
    const { path, read, names } = await place();
    const fate = fc.constantFrom('commit', 'commit', 'rollback', 'lost');
    const chunks = fc.array(fc.tuple(fate, fc.constantFrom(1, 700, 50_000, 3 * MiB)), { minLength: 12, maxLength: 16 });
    for (const [run, plan] of fc.sample(chunks, { seed: 18, numRuns: 2 }).entries()) {
      const step = fakeStep(run);
      const committed: Buffer[] = [];
      const lost = [];
      let output = step.attempt(path('a'));
      let checkpoint;
      await output.open();
      for (const [index, [end, length]] of plan.entries()) {
        for (const each of lost) await each.append(noise(length, 200)).catch(() => 'its file has gone');
        if (end === 'commit') {
          checkpoint = await output.commit(noise(length, index));
          committed.push(noise(length, index));
          continue;
        }
        await output.append(noise(length, 100 + index));
        output.checkpoint();
        if (end === 'rollback') await output.close();
        else if (lost.push(output)) output = step.attempt(path('a'));
        await output.open(checkpoint);
      }
      await output.finish();
      for (const each of lost) await each.close();
      expect(hashOf(await read('a'))).toBe(hashOf(Buffer.concat(committed)));
      expect(await names()).toEqual(['a']);
    }
  });

  it('writes and restarts through connections that keep dropping', async () => {
    const { path, read, names, proxy } = await place();
    proxy.cutsAfterBytes = 12 * MiB;
    const bytes = noise(20 * MiB);
    const step = fakeStep();
    let output = step.attempt(path('a'));
    await output.open();
    for (let at = 0; at < bytes.length; at += MiB) {
      const checkpoint = await output.commit(bytes.subarray(at, at + MiB));
      if (at === 15 * MiB) await (output = step.attempt(path('a'))).open(checkpoint);
    }
    await output.finish();
    await step.removeLeftovers();
    expect(hashOf(await read('a'))).toBe(hashOf(bytes));
    expect(await names()).toEqual(['a']);
  });

  it('lets no lost attempt add to, or replace, what has been published since', async () => {
    const { path, read, names } = await place();
    const step = fakeStep();
    const [unopened, lost] = [step.attempt(path('a')), step.attempt(path('a'))];
    await lost.open();
    const checkpoint = await lost.commit('monday');
    const successor = step.attempt(path('a'));
    await successor.open(checkpoint);
    await successor.finish();
    await publish(path('a'), 'tuesday');

    await lost.append(Buffer.from('!')).catch(() => 'it may notice already');
    await expect(lost.finish()).rejects.toMatchObject({ code: 'OUTPUT_LOST' });
    await expect(unopened.open().finally(() => unopened.close())).rejects.toThrow('The lease is lost');
    expect(String(await read('a'))).toBe('tuesday');
    expect(await names()).toEqual(['a']);
  });

  it('goes on from the output itself if the last attempt had published it, and from no other file', async () => {
    const { path, write, read, names } = await place();
    const step = fakeStep();
    const first = step.attempt(path('a'));
    await first.open();
    const checkpoint = await first.commit('[1,2');
    await first.append(Buffer.from(']'));
    await first.finish();

    const second = step.attempt(path('a'));
    await second.open(checkpoint);
    await second.append(Buffer.from(',3]'));
    await second.finish();
    expect(String(await read('a'))).toBe('[1,2,3]');

    await write('a', '[7,8,9]');
    const third = step.attempt(path('a'));
    await expect(third.open(checkpoint).finally(() => third.close())).rejects.toMatchObject({ code: 'OUTPUT_LOST' });
    expect(await names()).toEqual(['a']);
  });

  it('keeps what a checkpoint needs until the run is given up, and nothing else', async () => {
    const { path, names } = await place();
    const step = fakeStep();
    const first = step.attempt(path('a'));
    await first.open();
    await first.append(Buffer.from('x'));
    await first.close();
    expect(await names()).toEqual([]);

    await first.open();
    await first.commit('y');
    await first.close();
    expect(await names()).not.toEqual([]);
    await step.removeLeftovers();
    await step.removeLeftovers();
    expect(await names()).toEqual([]);
  });

  it('refuses a second partition with the same path, also after the first has finished', async () => {
    const { path, read, names } = await place();
    const step = fakeStep();
    const first = step.attempt(path('a'), 0);
    await first.open();
    await first.commit('first');
    await first.finish();
    const second = step.attempt(path('a'), 1);
    await expect(second.open().finally(() => second.close())).rejects.toMatchObject({ code: 'OUTPUT_SHARED' });
    expect([String(await read('a')), await names()]).toEqual(['first', ['a']]);
  });
});
