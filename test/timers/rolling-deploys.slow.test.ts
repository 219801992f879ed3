import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import type { TimerService } from 'batchwright';
import { expect, it } from 'vitest';
import { query } from '../support/database.js';
import { until } from '../support/until.js';
import { ledger, timerProject } from './timer-project.js';

const timer = (id: string, hour: number, more = '') =>
  `<timer id="${id}" job="extract" hour="${hour}" timezone="UTC" ${more}/>`;

/** The jobs folder of one version of a project, whose timers.xml was written in that year. */
function version(year: number, ...timers: string[]) {
  const { jobsDir } = timerProject(
    timers.length > 0 ? { 'jobs/timers.xml': `<timers>${timers.join('')}</timers>` } : {},
  );
  if (timers.length > 0) utimesSync(join(jobsDir, 'timers.xml'), new Date(year, 0), new Date(year, 0));
  return { jobsDir };
}

async function listed(timers: TimerService) {
  const lines = (await timers.list()).map(
    ({ id, summary, paused }) => `${id} ${summary.slice(3, 5)}${paused ? ' paused' : ''}`,
  );
  return lines.sort().join(', ');
}

it.each(['old new bare', 'new old bare', 'bare new old', 'old bare new'])(
  'has the same timers when the workers start as %s',
  async (order) => {
    const project = timerProject();
    const versions = {
      old: version(2020, timer('nightly', 2), timer('legacy', 4), timer('rests', 6)),
      new: version(2021, timer('nightly', 3), timer('fresh', 5), timer('rests', 6, 'paused="true"')),
      bare: version(2022),
    };
    let last;
    for (const name of order.split(' ')) last = await project.worker(versions[name]);
    expect(await listed(last.timers)).toBe('fresh 05, legacy 04, nightly 03, rests 06 paused');
    expect(await project.alerts()).toEqual([]);
    await expect(last.timers.cancel('legacy')).rejects.toThrow(/is declared in/);
  },
);

it('settles a tie between files of one age in the same way in either order', async () => {
  const versions = [version(2020, timer('nightly', 2)), version(2020, timer('nightly', 3))];
  const results: string[] = [];
  for (const [first, second] of [versions, versions.toReversed()]) {
    const project = timerProject();
    await project.worker(first);
    results.push(await listed((await project.worker(second)).timers));
  }
  expect(results[0]).toBe(results[1]);
});

it('follows the workers that remain when one leaves, tells of the removal, and keeps pauses', async () => {
  const project = timerProject();
  const newer = version(2021, timer('nightly', 3), timer('fresh', 5));
  const leaving = await project.worker(newer);
  const { timers } = await project.worker(version(2020, timer('nightly', 2)));
  for (const id of ['nightly', 'fresh']) await timers.pause(id, { by: 'operator' });

  await leaving.close();
  await until(() => project.logs.some(({ msg }) => msg.includes('"fresh" was removed')));
  expect(await listed(timers)).toBe('nightly 02 paused');
  expect(await project.alerts()).toEqual([
    { kind: 'timer-changed', message: expect.stringMatching(/^Timer "fresh" was removed, since no live worker/) },
  ]);

  await project.worker(newer);
  expect(await listed(timers)).toBe('fresh 05 paused, nightly 03 paused');
  expect(await timers.get('fresh')).toMatchObject({ pausedBy: 'operator' });
});

it('catches up on downtime, and repeats no single run, though a worker without the timers came first', async () => {
  const project = timerProject();
  const full = version(2020, timer('nightly', 2), '<timer id="once" job="report" in="1m"/>');
  const first = await project.worker(full);
  await project.clock.advance('5m');
  await first.close();
  await project.clock.advance('3h');

  expect(await (await project.worker()).timers.count()).toBe(0);
  const { timers } = await project.worker(full);
  await project.clock.advance('5m');
  expect(await ledger(timers, 'nightly')).toEqual(['01-04T02:00 fired']);
  expect(await ledger(timers, 'once')).toEqual(['01-04T00:01 fired']);
});

it('starts afresh a timer that was gone for days, and keeps a pause even through a purge', async () => {
  const project = timerProject({}, '2020-01-04T00:00:00Z');
  const full = version(2019, timer('nightly', 2, 'missed="all"'), timer('rests', 6));
  const first = await project.worker(full);
  await first.timers.pause('rests');
  await first.close();
  await (await project.worker()).close();
  await project.clock.advance('3d');
  const bare = await project.worker();
  expect(await bare.timers.history('nightly')).toMatchObject([
    { outcome: 'skipped', count: 3, reason: 'no live worker declared the timer' },
  ]);
  await bare.purge({ olderThan: '0s', force: true });

  await project.worker(full);
  await project.clock.advance('1h');
  expect(await listed(bare.timers)).toBe('nightly 02, rests 06 paused');
  expect(project.runs).toEqual([]);
});

it('removes nothing while a live worker has not said what it declares', async () => {
  const project = timerProject();
  await (await project.worker(version(2020, timer('nightly', 2)))).close();
  await query(`insert into ${project.schema}.worker (id, kind, host, pid, pid_space, concurrency, lease, protocol)
    values ('starting', 'worker', 'elsewhere', 1, 'elsewhere', 1, '1 hour', 2)`);
  expect(await listed((await project.worker()).timers)).toBe('nightly 02');
});
