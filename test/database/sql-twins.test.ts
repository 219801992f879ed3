// Three rules exist both in SQL and in TypeScript, each for a reason that the TypeScript gives. They must agree.
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { executionConnectionName, stepConnectionName } from '../../src/database/connections/application-names.js';
import { formatDuration, parseDuration } from '../../src/model/values/duration.js';
import { databaseUrl, query } from '../support/database.js';
import { until } from '../support/until.js';
import { gate, hourly, timerProject } from '../timers/timer-project.js';

it('closes a completed call alike in end_timer_call and in a firing', async () => {
  const project = timerProject();
  const { timers } = await project.worker();
  await query(`
    create table ${project.schema}.signalled (timer_key bigint);
    create rule note as on insert to ${project.schema}.timer_signal
      do also insert into ${project.schema}.signalled values (new.timer_key)`);
  await timers.create({ id: 'by-sql', callback: 'probe', schedule: hourly });
  await timers.create({ id: 'by-firing', callback: 'probe', schedule: { at: '2027-01-04T01:00:00Z' } });
  await project.clock.advance('1h');

  const signalled = await query(
    `select id from ${project.schema}.signalled join ${project.schema}.timer on key = timer_key`,
  );
  expect(signalled).toEqual([{ id: 'by-firing' }]);
  const rows = await query(
    `select to_jsonb(o) - 'id' - 'timer_key' - 'timer_id' as fields from ${project.schema}.timer_occurrence o`,
  );
  expect(rows).toHaveLength(2);
  expect(rows[0]?.fields).toMatchObject({ state: 'done', outcome: 'fired', status: 'COMPLETED' });
  expect(rows[1]).toEqual(rows[0]);
});

it('words a duration alike in duration_text and formatDuration', async () => {
  const project = timerProject();
  await project.connect();
  const inSql = async (durations: string[]) => {
    const text = `select ${project.schema}.duration_text(ms * interval '1ms') as text
      from unnest($1::float8[]) with ordinality given (ms, position) order by position`;
    return (await query(text, [durations.map((duration) => parseDuration(duration))])).map((row) => row.text);
  };
  const inTypeScript = (durations: string[]) => durations.map((duration) => formatDuration(parseDuration(duration)));

  const same = ['0ms', '999ms', '1s', '59s', '1m', '1m1s', '1h', '1h1s', '23h59m59s'];
  expect(await inSql(same)).toEqual(same);
  expect(inTypeScript(same)).toEqual(same);
  // SQL has tenths of a second and no days. What it writes still reads back as the same duration.
  const wordedOtherwise = ['1s500ms', '1d1h'];
  expect(await inSql(wordedOtherwise)).toEqual(['1.5s', '25h']);
  expect(inTypeScript(await inSql(wordedOtherwise))).toEqual(wordedOtherwise);
});

it.each(['cut_off_execution($1, null, null, null)', 'stop_execution($1)'])(
  'ends connections in %s by the names that a worker gives them',
  async (call) => {
    const project = timerProject();
    const { operator } = await project.worker();
    const held = gate();
    project.onJob = () => held.opened;
    await operator.start('extract');
    await until(() => project.runs.length === 1);
    const [step] = await query(`select id, execution_id, owner from ${project.schema}.step_execution`);
    const names = [executionConnectionName(step!.owner, step!.execution_id), stepConnectionName(step!.owner, step!.id)];

    const errors = [];
    for (const name of names) {
      const client = new pg.Client({ connectionString: databaseUrl, application_name: name });
      errors.push(new Promise((resolve) => client.on('error', resolve)));
      await client.connect();
      onTestFinished(() => client.end());
    }
    await query(`select ${project.schema}.${call}`, [step!.execution_id]);
    const terminated = { code: '57P01' };
    expect(await Promise.all(errors)).toMatchObject([terminated, terminated]);
  },
);
