import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { query as runQuery, uniqueName } from '../../support/database.js';
import { pgBouncerSkip, startPgBouncer } from '../../support/pgbouncer.js';
import { PostgresServer } from '../../support/postgres-server.js';
import { until } from '../../support/until.js';
import { element } from '../step-runner.js';
import { incrementalLab, inSchema, type LabOptions, outcomeOf, upTo } from './incremental-lab.js';

let server: PostgresServer;
beforeAll(async () => void (server = await PostgresServer.create({ max_prepared_transactions: '5' })));
afterAll(() => server.remove());

const labOf = (options?: LabOptions) => incrementalLab(server.url, options);
const byTime = (type = 'timestamptz', reader = {}): LabOptions => ({
  columns: `at ${type} default now()`,
  reader: { incremental: 'at', ...reader },
});
const insert = 'insert into source default values';
const columns: [string, LabOptions][] = [
  ['a sequence', {}],
  ['an identity', { id: 'int generated always as identity' }],
  ['a timestamp', byTime()],
  [
    'a timestamp with no zone',
    { ...byTime('timestamp'), reach: (url, schema) => inSchema(url, schema, '-c TimeZone=UTC') },
  ],
];
const readerWaits = () =>
  until(async () => (await server.sql(`select from pg_locks where locktype = 'advisory'`)).length > 0, 'the reader');

describe.each(columns)('a late commit, by %s', (_, options) => {
  const setup = `set timezone = 'UTC'`;

  it('is waited for', async () => {
    const lab = await labOf({ ...options, setup, reader: { ...options.reader, wait: '1m' } });
    const late = await lab.open(`${setup}; select 1`);
    await late.query(insert);
    await lab.add(2);
    const run = lab.sync();
    await readerWaits();
    await late.query('commit');
    expect(outcomeOf(await run)).toBe('COMPLETED 3');
  });

  it('is not missed when it is prepared', async () => {
    const lab = await labOf({ ...options, setup });
    await lab.open(`${setup}; ${insert}; prepare transaction '${lab.sourceSchema}'`);
    await lab.add(2);
    const held = await lab.sync();
    await lab.sql(`commit prepared '${lab.sourceSchema}'`);
    expect(outcomeOf(held)).toBe('COMPLETED 0 MARK_HELD_BACK');
    expect(held.warnings[0]!.message).toContain(`the prepared transaction '${lab.sourceSchema}'`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 3');
  });

  it("is not missed in another role's session, and does not stall the mark when one is always open", async () => {
    const role = uniqueName('role');
    const lab = await labOf({
      ...options,
      setup: `${setup}; create role ${role}; grant all on source, target to ${role};
        do $$ begin execute format('grant usage on schema %I to ${role}', current_schema()); end $$`,
      reach: (url, schema) => inSchema(url, schema, `-c role=${role} -c TimeZone=UTC`),
    });
    const first = await lab.open(`${setup}; ${insert}`);
    await lab.add(2);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 0 MARK_HELD_BACK');
    const second = await lab.open(`${setup}; ${insert}`);
    await lab.add(1);
    await first.query('commit');
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 3 MARK_HELD_BACK');
    await second.query('commit');
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 2');
    expect(await lab.copied()).toEqual(upTo(5));
  });
});

describe('a time column', () => {
  it('keeps rows with one rounded value together', async () => {
    const lab = await labOf(byTime('timestamptz(0)'));
    for (let round = 0; round < 8; round++) {
      await lab.add(1);
      expect(outcomeOf(await lab.sync())).toMatch(/^COMPLETED \d$/);
    }
    await until(async () => (await lab.sync(), (await lab.copied()).length >= 8), 'the last second to end');
    expect(await lab.copied()).toEqual(upTo(8));
  });

  it('reads only days that have ended, in the zone that it is given', async () => {
    const lab = await labOf(byTime('date', { timeZone: 'pacific/pago_pago' }));
    await lab.sql(
      `insert into source (at) select (now() at time zone 'Pacific/Pago_Pago')::date - n from generate_series(0, 2) n`,
    );
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 2');
    expect(await lab.copied()).toEqual([2, 3]);
  });

  it('says which zone it assumes, unless that is UTC', async () => {
    const reach: LabOptions['reach'] = (url, schema) =>
      inSchema(url, schema, '-c TimeZone=Asia/Tokyo -c DateStyle=German');
    const lab = await labOf({ ...byTime('timestamp'), setup: `set timezone = 'Asia/Tokyo'`, reach });
    await lab.add(2);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 2 AMBIGUOUS_ZONE');
    expect(await lab.markValue()).toMatch(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d/);
  });

  it('does not let a value in the future take the mark along', async () => {
    const lab = await labOf(byTime());
    await lab.sql(`insert into source (at) values (now()), (now() + interval '1 day'), ('infinity')`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 1 FUTURE_VALUES');
    await lab.add(1);
    await lab.sync();
    expect(await lab.copied()).toEqual([1, 4]);
  });

  it('reads a changed row again, and leaves what is younger than the lag', async () => {
    const lab = await labOf(byTime('timestamptz', { lag: '1h' }));
    await lab.sql(`insert into source (at) values (now() - interval '3 hours'), (now() - interval '59 minutes')`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 1');
    await lab.sql(`update source set at = now() - interval '2 hours' where id = 1`);
    await lab.sync();
    expect(await lab.copied()).toEqual([1, 1]);
  });

  it("warns of the application's own clock, and of a row that it has put behind the mark", async () => {
    const lab = await labOf({ columns: 'at timestamptz', reader: { incremental: 'at' } });
    await lab.sql('insert into source (at) values (now())');
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 1 INCREMENTAL_UNPROVEN');
    await lab.sql(`insert into source (at) values (now() - interval '1 minute')`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 0 INCREMENTAL_UNPROVEN ROWS_BEHIND_MARK');
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 0 INCREMENTAL_UNPROVEN');
  });

  it.each([
    ['a table', 'table source', ''],
    ['a view', 'table seen', 'create view seen as table source'],
  ])("does not pass a time of the application's that is open in %s", async (_, query, setup) => {
    const lab = await labOf({ columns: 'at timestamptz', setup, reader: { query, incremental: 'at' } });
    const late = await lab.open(`insert into source (at) values ('2020-01-01')`);
    await lab.sql(`insert into source (at) values ('2020-01-02')`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 0 INCREMENTAL_UNPROVEN MARK_HELD_BACK');
    await late.query('commit');
    await lab.sync();
    expect(await lab.copied()).toEqual([1, 2]);
  });

  it('waits for a writer that has overridden the default with a time before its BEGIN', async () => {
    const lab = await labOf(byTime('timestamptz', { wait: '1m' }));
    await lab.add(1);
    const late = await lab.open(`insert into source (at) values (now() - interval '1 minute')`);
    const run = lab.sync();
    await until(async () => {
      const polling = `select from pg_stat_activity where query = 'select' and xact_start < now() - interval '1s'`;
      return (await server.sql(polling)).length > 0;
    }, 'the reader to wait');
    await late.query('commit');
    expect(outcomeOf(await run)).toBe('COMPLETED 2');
  });

  it('leaves the hour that is about to repeat, when clocks go back', async () => {
    const [{ day, time }] = (await server.sql(`
      select extract(doy from local)::int - 1 as day, to_char(local, 'HH24:MI') as time
      from (select now() at time zone 'UTC' + interval '90 minutes' as local) as change`)) as [
      { day: number; time: string },
    ];
    // An hour ahead of UTC, for another half hour.
    const zone = `STD0DST,${(day + 180) % 365},${day}/${time}`;
    const lab = await labOf({
      ...byTime('timestamp'),
      setup: `set timezone = '${zone}'`,
      reach: (url, schema) => inSchema(url, schema, `-c TimeZone=${zone}`),
    });
    await lab.sql(`insert into source (at) values (localtimestamp - interval '2 hours'), (default)`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 1 AMBIGUOUS_ZONE');
    await lab.sql(`insert into source (at) values ((now() + interval '31 minutes')::timestamp)`);
    expect(await lab.sql(`select id::int from source where at > '${await lab.markValue()}' order by at`)).toEqual([
      { id: 3 },
      { id: 2 },
    ]);
  });

  it.each([
    ['a trigger', 'at timestamptz', 'stamp', 'COMPLETED 0'],
    ['a trigger for another column', 'other timestamptz', 'stamp', 'COMPLETED 0 INCREMENTAL_UNPROVEN'],
    ['a default in UTC', `at timestamp default (now() at time zone 'utc')`, 'idle', 'COMPLETED 0'],
    [
      'a truncated default',
      `at timestamptz default date_trunc('hour', now())`,
      'idle',
      'COMPLETED 0 INCREMENTAL_UNPROVEN',
    ],
    ["a statement's time", 'at timestamptz default statement_timestamp()', 'idle', 'COMPLETED 0 INCREMENTAL_UNPROVEN'],
    ['a default of midnight', 'at timestamptz default current_date', 'idle', 'COMPLETED 0 INCREMENTAL_UNPROVEN'],
  ])('tells whether %s follows the clock', async (_, columns, trigger, outcome) => {
    const setup = `create function stamp() returns trigger language plpgsql as 'begin new.at = now(); return new; end';
      create function idle() returns trigger language plpgsql as 'begin return new; end';
      create trigger t before insert on source for each row execute function ${trigger}()`;
    const lab = await labOf({ columns, setup, reader: { incremental: columns.split(' ')[0]!, timeZone: 'UTC' } });
    expect(outcomeOf(await lab.sync())).toBe(outcome);
  });

  it('does not have its partitions wait for each other', async () => {
    const mapper = element('mapper', 'keyRangeMapper', {
      datasource: 'shop',
      table: 'source',
      key: 'id',
      partitions: 4,
    });
    const range = { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}", wait: '1h', lag: '0s' };
    const lab = await labOf({
      reader: { ...range, query: 'select id + 0 as id from source' },
      partition: `<partition>${mapper}</partition>`,
    });
    await lab.add(8);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 8');
  });
});

describe('a number column', () => {
  it('lets the lag pass, for a number that was drawn in an earlier transaction', async () => {
    const lab = await labOf({ reader: { lag: '3s' } });
    await lab.sql(`select nextval('source_id_seq'); ${insert}`);
    const run = lab.sync();
    await readerWaits();
    await lab.sql('insert into source values (1)');
    expect(outcomeOf(await run)).toBe('COMPLETED 2');
  });

  it('does not follow a row that is ahead of the sequence', async () => {
    const lab = await labOf();
    await lab.sql(`${insert}; insert into source values (999)`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 1 FUTURE_VALUES');
    expect(await lab.markValue()).toBe('1');
  });

  it.each([
    ['a sequence that was set back', `delete from source; select setval('source_id_seq', 1); ${insert}`],
    [
      'a table that began again, and has passed the mark',
      'truncate source restart identity; insert into source select from generate_series(1, 9)',
    ],
  ])('refuses %s, until the mark is reset', async (_, change) => {
    const lab = await labOf();
    await lab.add(4);
    await lab.sync();
    await lab.sql(`${change}; truncate target`);
    expect(outcomeOf(await lab.sync())).toBe('FAILED SOURCE_WENT_BACK');
    await lab.runtime.marks.reset('sync');
    await lab.sync();
    expect(await lab.copied()).toEqual((await lab.sql('select id::int from source order by id')).map(({ id }) => id));
  });

  it('goes on over a table that was rewritten, or emptied with its sequence left alone', async () => {
    const lab = await labOf();
    await lab.add(2);
    await lab.sync();
    await lab.sql('vacuum full source');
    await lab.sql(`truncate source; ${insert}`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 1');
  });

  it('keeps all digits of a large one', async () => {
    const lab = await labOf({ setup: 'alter sequence source_id_seq restart 9007199254740993' });
    await lab.add(1);
    await lab.sync();
    await lab.add(1);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 1');
    expect(await lab.markValue()).toBe('9007199254740994');
  });
});

describe('a source of which too little can be known', () => {
  it.each<[string, LabOptions, string]>([
    ['a cached sequence', { setup: 'alter sequence source_id_seq cache 20' }, 'source_id_seq cache 1"'],
    ['a falling sequence', { setup: 'alter sequence source_id_seq increment -1 restart 9' }, 'counts down'],
    ['nulls', { columns: 'at timestamptz', reader: { incremental: 'at' } }, '"at" is null in some rows'],
    ['text', { reader: { incremental: 'note' } }, 'no integer, numeric, timestamp or date'],
    ['a misspelt column', { reader: { incremental: 'idd' } }, 'Did you mean "id"?'],
    ['an offset as a zone', byTime('timestamp', { timeZone: '+02' }), 'Name a zone'],
    ['a lag with no column', { reader: { incremental: '', lag: '1s' } }, 'has no effect without "incremental"'],
  ])('is refused for %s', async (_, options, message) => {
    const lab = await labOf(options);
    await lab.add(1);
    expect((await lab.sync()).error?.message).toContain(message);
    expect(await lab.markValue()).toBe(null);
  });

  it('is refused behind a view of a foreign table', async () => {
    const setup = `create extension file_fdw; create server files foreign data wrapper file_fdw;
      create foreign table far (id int) server files options (program 'seq 3'); create view near as table far`;
    const lab = await labOf({ setup, reader: { query: 'table near', lag: "#{jobParameters['lag']}" } });
    expect(outcomeOf(await lab.sync())).toBe('FAILED INCREMENTAL_UNSAFE');
    expect(outcomeOf(await lab.sync({ lag: '1ms' }))).toBe('COMPLETED 3');
  });

  it.each(['source', 'whole'])('is refused when logical replication fills %s', async (table) => {
    const setup =
      'create table whole (like source) partition by range (id); alter table whole attach partition source default';
    const lab = await labOf({ setup, reader: { query: `table ${table}` } });
    const name = lab.sourceSchema;
    await lab.sql(`create publication ${name} for table source`);
    await lab.sql(`create subscription ${name} connection '${server.url}' publication ${name}
      with (enabled = false, create_slot = false, slot_name = none)`);
    expect((await lab.sync()).error?.message).toContain('filled by logical replication');
  });

  it('is read on a standby only by time, with a lag, and as far as the standby has got', async () => {
    const standby = await server.standby();
    onTestFinished(() => standby.remove());
    const reader = { incremental: "#{jobParameters['by']}", lag: "#{jobParameters['lag']}" };
    const lab = await labOf({ ...byTime('timestamptz', reader), reach: (_, schema) => inSchema(standby.url, schema) });
    await lab.sql(`insert into source (at) values (now() - interval '2 hours')`);
    const arrived = () => standby.sql(`table ${lab.sourceSchema}.source`).catch(() => []);
    await until(async () => (await arrived()).length > 0, 'the standby');
    expect(outcomeOf(await lab.sync({ by: 'id', lag: '1s' }))).toBe('FAILED INCREMENTAL_UNSAFE');
    expect(outcomeOf(await lab.sync({ by: 'at' }))).toBe('FAILED INCREMENTAL_UNSAFE');
    // The lab's writer cannot write there, so the range is all that there is to see.
    await lab.sync({ by: 'at', lag: '1h', failAt: '1' });
    const [{ at }] = await lab.sql('select at::text from source');
    expect(await lab.runtime.marks.list()).toMatchObject([{ holder: { next: at } }]);
  });

  it.skipIf(pgBouncerSkip)('is no harder behind a pooler', async () => {
    const pooler = await startPgBouncer(server.url);
    onTestFinished(() => pooler.stop());
    const query = "select * from #{jobParameters['schema']}.source";
    const lab = await labOf({ ...byTime('timestamptz', { query }), reach: () => pooler.url });
    const schema = lab.sourceSchema;
    await lab.add(1);
    const late = await lab.open(insert);
    await lab.add(1);
    expect(outcomeOf(await lab.sync({ schema }))).toBe('COMPLETED 1 MARK_HELD_BACK');
    await late.query('commit');
    expect(outcomeOf(await lab.sync({ schema }))).toBe('COMPLETED 2');
  });
});

describe('a new run, after one that appended rows and failed', () => {
  const given = (...names: string[]) => Object.fromEntries(names.map((name) => [name, `#{jobParameters['${name}']}`]));
  async function afterFailure(options: LabOptions = {}, parameters = {}) {
    const lab = await labOf({ writer: given('onConflict', 'allowRepeats'), ...options });
    await lab.add(5);
    return { ...lab, failed: await lab.sync({ failAt: '4', ...parameters }) };
  }

  it('goes on once the writer has onConflict and the table a key', async () => {
    const lab = await afterFailure({}, { onConflict: 'ignore' });
    expect(outcomeOf(await lab.sync({ onConflict: 'ignore' }))).toBe('FAILED MARK_UNFINISHED');
    await lab.sql('alter table target add primary key (id)');
    expect(outcomeOf(await lab.sync())).toBe('FAILED MARK_UNFINISHED');
    expect(outcomeOf(await lab.sync({ onConflict: 'ignore' }))).toBe('COMPLETED 5 MARK_READ_AGAIN');
    expect(await lab.copied()).toEqual(upTo(5));
  });

  it('goes on once the table is empty, in all its partitions', async () => {
    const mapper = { datasource: 'shop', table: 'source', key: 'id', partitions: 3 };
    const lab = await afterFailure({
      reader: { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}" },
      partition: `<partition>${element('mapper', 'keyRangeMapper', mapper)}</partition>`,
    });
    await lab.sql('truncate target');
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 5 MARK_READ_AGAIN');
    expect(await lab.copied()).toEqual(upTo(5));
  });

  it('repeats them if that is allowed', async () => {
    const lab = await afterFailure();
    expect(outcomeOf(await lab.sync({ allowRepeats: 'true' }))).toBe('COMPLETED 5 MARK_READ_AGAIN');
    expect(await lab.copied()).toEqual([1, 1, 2, 2, 3, 4, 5]);
  });

  it('is still refused after a forced purge', async () => {
    const lab = await afterFailure();
    const purge = () => lab.runtime.purge({ olderThan: '0s', force: true });
    expect(await purge()).toMatchObject({ instances: 0, keptRestartable: 1 });
    expect(outcomeOf(await lab.sync())).toBe('FAILED MARK_UNFINISHED');
    await lab.operator.abandon(lab.failed.executionId);
    expect(await purge()).toMatchObject({ instances: 1, keptRestartable: 1 });
    await lab.runtime.marks.reset('sync');
    expect(await purge()).toMatchObject({ instances: 1 });
  });

  it.each(['id', 'at'])('is still refused once that is abandoned, until the mark on %s is set', async (incremental) => {
    const lab = await labOf({ writer: {}, columns: 'at timestamptz default now()', reader: { incremental } });
    await lab.add(2);
    await lab.sync();
    await lab.add(4);
    await lab.operator.abandon((await lab.sync({ failAt: '5' })).executionId);
    const refused = await lab.sync();
    expect(outcomeOf(refused)).toBe('FAILED MARK_UNFINISHED');
    expect(refused.error!.message).toMatch(/second time\. Remove what it wrote.*batchwright mark set/);
    await lab.sql('delete from target where id > 2');
    await lab.runtime.marks.set('sync', await lab.markValue());
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 4');
    expect(await lab.copied()).toEqual(upTo(6));
  });
});

describe('a mark', () => {
  it('replaces a table with only the new rows if the job says so', async () => {
    const lab = await labOf({ writer: { mode: 'replace', keepOnlyNew: "#{jobParameters['keepOnlyNew']}" } });
    await lab.add(2);
    await lab.sync({ keepOnlyNew: 'true' });
    await lab.add(1);
    expect(outcomeOf(await lab.sync())).toBe('FAILED INCREMENTAL_REPLACE');
    expect(await lab.copied()).toEqual([1, 2]);
    await lab.sync({ keepOnlyNew: 'true' });
    expect(await lab.copied()).toEqual([3]);
  });

  it.each([
    ['step', `name = 'old'`],
    ['job', `job_xml_name = 'old'`],
  ])('that a renamed %s has left is named', async (what, change) => {
    const lab = await labOf();
    await lab.add(2);
    await lab.sync();
    await runQuery(`update ${lab.schema}.mark set ${change}`);
    const anew = await lab.sync();
    expect(outcomeOf(anew)).toBe('COMPLETED 2 MARK_LEFT_BEHIND');
    expect(anew.warnings[0]!.message).toContain(`no ${what} "old"`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 0');
  });

  it('survives a new column in the query, but not another incremental one', async () => {
    const reader = { query: "select #{jobParameters['list']} from source", incremental: 'n' };
    const lab = await labOf({ columns: 'other serial', reader });
    await lab.add(2);
    await lab.sync({ list: 'id, id as n' });
    expect(outcomeOf(await lab.sync({ list: 'id, id as n, 1 as more' }))).toBe('COMPLETED 0');
    expect(outcomeOf(await lab.sync({ list: 'id, other as n' }))).toBe('FAILED MARK_CHANGED');
    await lab.runtime.marks.set('sync', 1);
    expect(outcomeOf(await lab.sync({ list: 'id, other as n' }))).toBe('COMPLETED 1');
  });

  it('cannot be swapped for another in a restart, or be given up there', async () => {
    const reader = { mark: "#{jobParameters['mark']}", incremental: "#{jobParameters['by']}" };
    const lab = await labOf({ reader });
    await lab.add(4);
    const unread = await lab.sync({ by: 'id', mark: 'a', failAt: '1' });
    const swapped = await lab.rerun(unread, { by: 'id', mark: 'b' });
    expect(outcomeOf(swapped)).toBe('FAILED MARK_CHANGED');
    const midway = await lab.rerun(swapped, { by: 'id', mark: 'a', failAt: '3' });
    const givenUp = await lab.rerun(midway);
    expect(givenUp.error?.message).toContain('gave the range (a: up to 4)');
    await lab.rerun(givenUp, { by: 'id', mark: 'a' });
    expect(await lab.runtime.marks.list()).toMatchObject([{ name: 'a', value: '4' }]);
    expect(await lab.copied()).toEqual(upTo(4));
  });

  it.each(['03/04/2027', '2027-13-45', 'yesterday', 5])('that was set to %s is refused', async (value) => {
    const lab = await labOf(byTime());
    await lab.runtime.marks.set('sync', value, { name: 'copy' });
    expect(outcomeOf(await lab.sync())).toBe('FAILED MARK_INVALID');
  });

  it('that was set ahead of the rows says so', async () => {
    const lab = await labOf();
    await lab.add(2);
    await lab.runtime.marks.set('sync', '50', { name: 'copy' });
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 0 MARK_AHEAD');
  });

  it('stays when the job completes past a step that failed', async () => {
    const lab = await labOf({ writer: {}, transitions: '<next on="*" to="after"/>' });
    await lab.add(4);
    const { batchStatus } = await lab.sync({ failAt: '3' });
    expect([batchStatus, await lab.markValue()]).toEqual(['COMPLETED', null]);
    expect((await lab.sync()).steps[0]!.error?.code).toBe('MARK_UNFINISHED');
    await lab.sql('delete from target where id = 1');
    expect((await lab.sync()).steps[0]!.error?.message).toContain('batchwright mark reset');
    await lab.sql('delete from target');
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 4 MARK_READ_AGAIN');
  });

  it('has overlapping runs take turns, give up or stop, and is not changed under one', async () => {
    const lab = await labOf({ reader: { wait: "#{jobParameters['wait']}" } });
    await lab.add(3);
    let [isReading, mayGoOn] = [false, false];
    lab.hooks.onItem = () => ((isReading = true), until(() => mayGoOn, 'the test'));
    const first = lab.sync();
    await until(() => isReading, 'the first run');
    await lab.add(2);
    const patient = lab.sync({ wait: '1m' });
    const stopped = await lab.operator.start('sync', { wait: '1m' });
    expect(outcomeOf(await lab.sync({ wait: '300ms' }))).toBe('FAILED MARK_IN_USE');
    await lab.operator.stop(stopped);
    expect((await lab.operator.waitFor(stopped)).batchStatus).toBe('STOPPED');
    await expect(lab.runtime.marks.set('sync', '1')).rejects.toMatchObject({ code: 'EXECUTION_IS_RUNNING' });
    mayGoOn = true;
    expect([outcomeOf(await first), outcomeOf(await patient)]).toEqual(['COMPLETED 3', 'COMPLETED 2']);
    expect(await lab.copied()).toEqual(upTo(5));
  });
});
