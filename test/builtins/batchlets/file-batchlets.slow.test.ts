import { randomBytes } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { cliProject } from '../../support/cli.js';
import { type FilePlace, localPlace, places } from '../../support/file-places.js';
import { until } from '../../support/until.js';
import { element, type Properties, StepRunner } from '../step-runner.js';

const steps = new StepRunner();
const batchlet = (ref: string, source: string, target: string, more?: Properties) =>
  element('batchlet', ref, { source, target, ...more });
const large = randomBytes(9 * 2 ** 20);
const holdsLarge = async (place: FilePlace, name: string) => (await place.read(name)).equals(large);

describe.for(places.slice(1))('on $name', ({ skip, timeout, open }) => {
  it.skipIf(skip)('files are moved there, packed, unpacked, moved within it and back', { timeout }, async () => {
    const here = localPlace();
    const there = await open();
    for (const [name, value] of Object.entries(there.env)) vi.stubEnv(name, value);
    const names = ['empty', 'large.bin', 'søk/50% #1 [a]+.csv'];
    await Promise.all(['', large, 'text'].map((content, at) => here.write(`in/${names[at]}`, content)));
    await there.write('a.sql', "select 'RAN' as exit_status");
    const moves = [
      batchlet('moveBatchlet', here.path('in/**'), there.path('in')),
      batchlet('zipBatchlet', there.path('in'), there.path('all.zip')),
      batchlet('unzipBatchlet', there.path('all.zip'), there.path('out')),
      batchlet('moveBatchlet', there.path('out/**'), there.path('done/')),
      batchlet('moveBatchlet', there.path('in/empty'), there.path('done')),
      batchlet('moveBatchlet', there.path('done/**'), here.path('back')),
    ];
    for (const step of moves) await steps.complete(step);
    expect((await steps.run(moves.at(-1)!)).error?.code).toBe('FILE_NOT_FOUND');
    expect(await there.names()).toEqual(['a.sql', 'all.zip', ...names.slice(1).map((name) => `in/${name}`)]);
    expect(await here.names()).toEqual(names.map((name) => `back/${name}`));
    expect(await holdsLarge(here, 'back/large.bin')).toBe(true);
    const script = await steps.complete(element('batchlet', 'sqlBatchlet', { path: there.path('a.sql') }));
    expect(script.steps[0]?.exitStatus).toBe('RAN');
  });

  it.skipIf(skip)('a move that is killed is finished by a restart, and leaves nothing else', { timeout }, async () => {
    const here = localPlace();
    const there = await open();
    const names = ['0', '1', '2', '3'];
    for (const name of names) await here.write(name, large);
    const jobs = { move: `<step id="move">${batchlet('moveBatchlet', here.path('*'), there.path('to/'))}</step>` };
    const project = cliProject({ jobs, env: { ...there.env, BATCHWRIGHT_LEASE: '3s' } });
    const first = project.spawn('start', 'move');
    await until(async () => (await there.names()).length > 1, 'the second file to be begun');
    expect(await first.kill('SIGKILL')).toMatchObject({ signal: 'SIGKILL' });
    await until(async () => (await project.json('status', 1)).batchStatus === 'FAILED');
    expect(await project.json('restart', 1)).toMatchObject({ error: null, batchStatus: 'COMPLETED' });
    expect([await here.names(), await there.names()]).toEqual([[], names.map((name) => `to/${name}`)]);
    for (const name of names) expect(await holdsLarge(there, `to/${name}`)).toBe(true);
  });
});

it.skipIf(places[1]!.skip)('a file is kept when a local path and an SFTP path both lead to it', async () => {
  const there = await places[1]!.open();
  for (const [name, value] of Object.entries(there.env)) vi.stubEnv(name, value);
  await there.write('a', 'only');
  const paths = [there.path('a'), there.path('a').replace('sftp://partner', '')];
  for (const [source, target] of [paths, paths.toReversed()]) {
    expect((await steps.run(batchlet('moveBatchlet', source!, target!))).error?.message).toContain('are one file');
    expect(String(await there.read('a'))).toBe('only');
  }
});
