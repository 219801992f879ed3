import { chmodSync, mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { query } from '../../support/database.js';
import { gate, jobXml, nightly } from '../timer-project.js';
import { inboxProject } from './inbox-project.js';

test('a file starts one run once it has stopped changing, whatever time it bears', async () => {
  const project = inboxProject();
  const { clock, deliver, ran } = project;
  const { timers } = await project.worker();
  await project.worker();
  expect(await timers.create(project.timer({ onFile: project.path('in/*') }))).toMatchObject({
    schedule: { settle: '10s' },
    missed: 'all',
    overlap: 'queue',
    persistent: true,
  });
  for (const name of ['.hidden', '.b.csv.part', 'c.csv.filepart', '~$d.xlsx', 'sub/e.csv']) deliver(name);
  for (const content of ['1', '12', '21']) {
    deliver('a [1].csv', content);
    await clock.advance('9s');
  }
  expect(ran()).toEqual([]);
  await clock.advance('1h');
  expect(project.runs).toMatchObject([
    { parameters: { file: project.path('in/a [1].csv'), timerId: 'inbox', scheduledDate: '2027-01-04' } },
  ]);
  expect(await timers.history('inbox')).toMatchObject([
    { cause: 'file', batchStatus: 'COMPLETED', scheduledTime: new Date('2027-01-04T00:00:28Z') },
  ]);
});

test('a new version arrives, but not a new mode, a folder that was away, or a purged history', async () => {
  const project = inboxProject({}, '2020-01-01');
  const { clock, deliver, move, ran } = project;
  const runtime = await project.worker();
  await runtime.timers.create(project.timer());
  const runsAfter = async (change: () => unknown) => {
    const before = ran().length;
    await change();
    await clock.advance('20s');
    return ran().length - before;
  };
  expect(await runsAfter(() => deliver('a.csv'))).toBe(1);
  expect(await runsAfter(() => deliver('a.csv', 'ab'))).toBe(1);
  expect(await runsAfter(() => deliver('a.csv', 'cd', 500))).toBe(1);
  expect(await runsAfter(() => chmodSync(project.path('in/a.csv'), 0o600))).toBe(0);

  expect(await runsAfter(() => move('in', 'away'))).toBe(0);
  expect(await runsAfter(() => mkdirSync(project.path('in')))).toBe(0);
  expect(await runsAfter(() => move('away', 'in'))).toBe(0);

  move('in/a.csv', 'done/a.csv');
  expect(await runsAfter(() => deliver('a.csv', 'ef', 500))).toBe(1);
  expect(await runsAfter(() => move('in/a.csv', 'done/a.csv'))).toBe(0);
  expect(await runsAfter(() => move('done/a.csv', 'in/a.csv'))).toBe(1);

  expect(await runtime.purge({ olderThan: '0s' })).toMatchObject({ occurrences: 5 });
  await runtime.close();
  expect(await runsAfter(() => project.worker())).toBe(0);
});

test('files that came during downtime or a pause run one at a time, oldest first', async () => {
  const project = inboxProject();
  const { clock, deliver, ran } = project;
  const { timers } = await project.connect();
  deliver('z.csv', 'a', 1);
  await timers.create(project.timer());
  deliver('b.csv');
  deliver('a.csv');
  await clock.jumpTo('2027-01-09');
  await project.worker();
  await clock.advance('1m');
  await timers.pause('inbox');
  deliver('c.csv');
  await clock.advance('1d');
  expect(ran()).toEqual(['z.csv', 'a.csv', 'b.csv']);
  await timers.resume('inbox');
  await clock.advance('1m');
  expect(await project.ledger(timers)).toEqual(['fired z.csv', 'fired a.csv', 'fired b.csv', 'fired c.csv']);
});

test('a file that is replaced while it waits its turn runs once, and a failed run is retried with its file', async () => {
  const project = inboxProject();
  const { clock, deliver, ran } = project;
  const { timers } = await project.worker();
  const { opened, open } = gate();
  project.onJob = async () => {
    await opened;
    if (ran().length === 1) throw new Error('not yet');
  };
  await timers.create(project.timer({}, { retry: { times: 1, delay: '1m' } }));
  deliver('a.csv');
  deliver('b.csv');
  await clock.advance('20s', { waitForRuns: false });
  deliver('b.csv', 'other');
  await clock.advance('20s', { waitForRuns: false });
  open();
  await clock.advance('5m');
  expect(ran()).toEqual(['a.csv', 'a.csv', 'b.csv']);
  expect(await project.ledger(timers)).toEqual(['fired a.csv', 'skipped b.csv', 'fired b.csv']);
});

test('a file waits for its marker, and each version needs a new one', async () => {
  const project = inboxProject();
  const { clock, deliver, ran } = project;
  const { timers } = await project.worker();
  await timers.create(project.timer({ onFile: project.path('in/*'), marker: '{stem}.ok' }));
  deliver('a.csv');
  await clock.advance('1h');
  expect(ran()).toEqual([]);
  deliver('a.ok', '');
  await clock.advance('1s');
  project.move('in/a.csv', 'done/a.csv');
  await clock.advance('2d');
  deliver('a.csv', 'half of the next');
  await clock.advance('1h');
  expect(ran()).toEqual(['a.csv']);
  deliver('a.ok', '', 2_000_000);
  await clock.advance('1s');
  expect(ran()).toEqual(['a.csv', 'a.csv']);
  for (let n = 0; n < 30; n++) deliver(`${n}.csv`);
  deliver('7.ok', '');
  await clock.advance('1s');
  expect(ran().slice(2)).toEqual(['7.csv']);
});

test('existing files can be ignored, and an edit makes no known file arrive again', async () => {
  const project = inboxProject({ 'in/old.csv': '', 'in/older.csv': '' }, '2099-01-01');
  const { clock, deliver } = project;
  const { timers } = await project.worker();
  await timers.create(project.timer({}, { schedule: nightly, end: null }));
  await timers.update('inbox', { schedule: project.timer({ existing: 'ignore' }).schedule });
  await clock.advance('1m');
  deliver('new.csv');
  await clock.advance('1m');
  for (const glob of ['in/o*.csv', 'in/*']) {
    await timers.update('inbox', { schedule: { onFile: project.path(glob) } });
    await clock.advance('2d');
  }
  expect(await project.ledger(timers)).toEqual(['skipped x2', 'fired new.csv']);
  await timers.cancel('inbox');
  expect(await query(`select from ${project.schema}.timer_file`)).toEqual([]);
});

test('a folder that cannot be listed shows as a problem, and raises one alert', async () => {
  const project = inboxProject();
  const { clock } = project;
  const { timers } = await project.worker();
  await timers.create(project.timer());
  project.remove('in');
  await clock.advance('20s');
  expect((await timers.get('inbox')).problem).toMatch(/^Cannot list .*in\/\*\.csv: The folder .* does not exist/);
  expect(await project.alerts()).toEqual([]);
  await clock.advance('1h');
  expect(await project.alerts()).toMatchObject([{ kind: 'watch-failed' }]);
  expect(await timers.overdue()).toMatchObject([{ kind: 'not-fired', message: expect.stringMatching(/Cannot list/) }]);
  project.deliver('a.csv');
  await clock.advance('1m');
  expect([(await timers.get('inbox')).problem, await timers.overdue(), project.ran()]).toEqual([null, [], ['a.csv']]);
  await timers.update('inbox', { schedule: { onFile: project.path('in') } });
  await clock.advance('1s');
  expect((await timers.get('inbox')).problem).toContain('It is a folder');
});

test('a callback that a file declares gets the path, and fire runs a file again', async () => {
  const project = inboxProject();
  const file = project.path('in/a.csv');
  project.write({
    'jobs/timers.xml': `<timers><timer id="inbox" callback="probe" on-file="${file}" settle="0s"/></timers>`,
  });
  project.deliver('a.csv');
  const { timers } = await project.worker();
  await project.clock.advance('1s');
  await expect(timers.fire('inbox')).rejects.toThrow('Say which to run');
  expect(await timers.fire('inbox', { file })).toMatchObject({ cause: 'manual', file });
  await project.clock.advance('1s');
  expect(project.calls).toMatchObject([{ file, parameters: { file } }, { file }]);
});

test('what would drop a file, or has no meaning, is refused', async () => {
  const declares = (name: string) =>
    `<properties><property name="batchwright.parameter.${name}" value="text"/></properties>`;
  const project = inboxProject({
    'jobs/takes.xml': jobXml('takes', declares('file')),
    'jobs/lacks.xml': jobXml('lacks', declares('path')),
  });
  const { timers } = await project.connect();
  const refusals = [
    [{}, { overlap: 'skip' }, 'would drop files'],
    [{}, { missed: 'once' }, 'would drop files'],
    [{}, { parameters: { file: 'x' } }, 'sets the parameter file itself'],
    [{}, { businessCalendar: 'weekdays' }, 'Give a deadline'],
    [{}, { deadline: { within: '1h', from: '22:00' } }, 'deadline.from goes only with a time of day'],
    [{}, { job: 'lacks' }, 'There is no parameter "file"'],
    [{}, { schedule: { ...nightly, settle: '1s' } }, 'settle goes only with onFile'],
    [{}, { schedule: [nightly, { onFile: 'in/*' }] }, 'must be the only schedule'],
    [{ onFile: ' ' }, {}, 'must be a path or a glob'],
    [{ onFile: 'in/' }, {}, 'write "in/*"'],
    [{ onFile: 'sftp://anna:secret@host/in/*' }, {}, /^onFile may not hold a user or a password(?!.*secret)/],
    [{ marker: '.done' }, {}, 'Write {name}.done'],
    [{ marker: '{name}' }, {}, "must be a name in the file's folder"],
    [{ poll: '1ms' }, {}, 'at least 100ms'],
  ] as const;
  for (const [schedule, fields, message] of refusals) {
    await expect(timers.create(project.timer(schedule, fields))).rejects.toThrow(message);
  }
  await timers.create(project.timer({}, { job: 'takes' }));
  await expect(timers.create({ id: 'inbox', job: 'extract', schedule: nightly })).rejects.toThrow('exists already');
  await expect(timers.backfill('inbox', { from: '2027-01-01', to: '2027-01-02' })).rejects.toThrow('Use fire');
});

test('the queries of release 0.1 neither see nor sweep such a timer', async () => {
  const project = inboxProject();
  const { timers } = await project.connect();
  await timers.create(project.timer());
  const reached = () =>
    query(
      `select id from ${project.schema}.timer where owner in ('', 'old') or owner_seen_time < now() + interval '1 year'`,
    );
  expect(await reached()).toEqual([]);
  await timers.update('inbox', { schedule: nightly });
  expect(await reached()).toEqual([{ id: 'inbox' }]);
});

test('a changed glob ignores no new version of a known file', async () => {
  const project = inboxProject({}, '2099-01-01');
  const { timers } = await project.worker();
  await timers.create(project.timer({ existing: 'ignore' }));
  await project.clock.advance('1s');
  project.deliver('a.csv');
  await project.clock.advance('1m');
  project.deliver('a.csv', 'other');
  await timers.update('inbox', { schedule: { onFile: project.path('in/*'), existing: 'ignore' } });
  await project.clock.advance('1m');
  expect(project.ran()).toEqual(['a.csv', 'a.csv']);
});
