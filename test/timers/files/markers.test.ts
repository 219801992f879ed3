import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { inboxProject } from './inbox-project.js';

/** Longer than a tick of any disk's clock. */
const tick = () => sleep(30);

test.each(['a.csv.done', '_SUCCESS'])(
  'a %s that is left over lets in no upload, and raises one alert',
  async (left) => {
    const project = inboxProject({ [`in/${left}`]: '' });
    const { clock, ran, write } = project;
    const { timers } = await project.worker();
    await timers.create(project.timer({ marker: left.replace('a.csv', '{name}') }));
    await tick();
    write({ 'in/a.csv': 'half' });
    await clock.advance('9m');
    expect(await project.alerts()).toEqual([]);
    await clock.advance('1h');
    expect(ran()).toEqual([]);
    expect(await project.alerts()).toEqual([
      { kind: 'watch-failed', message: expect.stringMatching(/holds back .*a\.csv\. .* write the marker anew/) },
    ]);
    write({ 'in/a.csv': 'the whole', [`in/${left}`]: '' });
    await clock.advance('1s');
    expect(ran()).toEqual(['a.csv']);

    write({ [`in/${left}`]: 'sent twice' });
    await tick();
    write({ 'in/a.csv': 'half of the next' });
    await clock.advance('1m');
    expect(ran()).toEqual(['a.csv']);
  },
);

test('a file whose sender has a clock that is ahead is let in by its marker', async () => {
  const project = inboxProject();
  const { timers } = await project.worker();
  await timers.create(project.timer({ marker: '{name}.done' }));
  project.deliver('a.csv', 'a', Date.now() / 1000 + 3600);
  project.deliver('a.csv.done', '');
  await project.clock.advance('1s');
  expect(project.ran()).toEqual(['a.csv']);
});
