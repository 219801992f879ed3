import type { ArtifactContext } from 'batchwright';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';

/** A job whose step makes a table, and fails unless its parameter `ok` is given. */
async function setUp(datasource?: string) {
  const table = uniqueName();
  const workIds: string[] = [];
  const keep = ({ db, leftovers, job }: ArtifactContext) => ({
    async process() {
      workIds.push(await leftovers.workId());
      await leftovers.note({ kind: 'table', name: table, details: { schema: 'public', table, datasource } });
      await db.query(`create table if not exists public.${table} ()`);
      if (!job.parameters.ok) throw new Error('not yet');
    },
  });
  const jobs = { keep: '<step id="keep"><batchlet ref="keep"/></step>' };
  const made = await testRuntime({ jobs, artifacts: { keep }, datasources: { other: databaseUrl } });
  const exists = async () => (await query('select to_regclass($1) is not null as found', [table]))[0].found;
  const notes = () => query(`select name, error from ${made.schema}.leftover`);
  return { ...made, table, workIds, exists, notes };
}

test('a leftover is kept for a restart, and removed when the step completes', async () => {
  const { run, rerun, exists, notes, workIds } = await setUp();
  const failed = await run('keep');
  expect(await exists()).toBe(true);
  expect((await rerun(failed, { ok: 'yes' })).batchStatus).toBe('COMPLETED');
  expect([await exists(), await notes()]).toEqual([false, []]);
  await run('keep', { ok: 'yes' });
  expect(workIds).toEqual([workIds[0], workIds[0], expect.not.stringContaining(workIds[0]!)]);
});

test('abandoning the latest execution removes it, and abandoning an earlier one does not', async () => {
  const { run, rerun, operator, exists, notes } = await setUp('other');
  const first = await run('keep');
  const second = await rerun(first);
  await operator.abandon(first.executionId);
  expect(await exists()).toBe(true);
  await operator.abandon(second.executionId);
  expect([await exists(), await notes()]).toEqual([false, []]);
});

test('a purge removes it with its instance, and not before', async () => {
  const { run, runtime, exists, notes } = await setUp();
  await run('keep');
  await runtime.purge({ olderThan: '0s' });
  await runtime.purge({ olderThan: '0s', force: true, dryRun: true });
  expect(await exists()).toBe(true);
  await runtime.purge({ olderThan: '0s', force: true });
  expect([await exists(), await notes()]).toEqual([false, []]);
});

test('a removal that fails is reported, outlasts a purge, and is done by a worker later', async () => {
  const { run, schema, table, exists, notes } = await setUp('other');
  const { executionId } = await run('keep');
  const lines: string[] = [];
  const logger = pino({ level: 'warn' }, { write: (line) => lines.push(line) });
  const client = await testRuntime({ schema, start: false, logger });
  await client.operator.abandon(executionId);
  await client.runtime.purge({ olderThan: '0s' });
  expect(lines).toEqual(Array(2).fill(expect.stringContaining(`could not remove ${table}`)));
  expect([await exists(), await notes()]).toEqual([true, [{ name: table, error: expect.stringContaining('other') }]]);
  expect((await client.runtime.check()).problems).toContainEqual({
    code: 'LEFTOVER_STUCK',
    message: expect.stringContaining(table),
  });

  await query(`update ${schema}.leftover set retry_time = now()`);
  await testRuntime({ schema, datasources: { other: databaseUrl } });
  await until(async () => (await notes()).length === 0);
  expect(await exists()).toBe(false);
});

test('a restart removes what a completed step had not', async () => {
  const table = uniqueName();
  const { run, rerun, schema } = await testRuntime({
    jobs: { two: '<step id="a" next="b"><batchlet ref="a"/></step><step id="b"><batchlet ref="b"/></step>' },
    artifacts: { a: () => ({ process() {} }), b: () => ({ process: () => Promise.reject(new Error('no')) }) },
  });
  const failed = await run('two');
  await query(`create table ${table} ();
    insert into ${schema}.leftover (instance_id, execution_id, step_name, work_id, kind, name, details)
    values (${failed.instanceId}, ${failed.executionId}, 'a', '', 'table', 't', '{"schema": "public", "table": "${table}"}')`);
  await rerun(failed);
  expect(await query('select to_regclass($1) as found', [table])).toEqual([{ found: null }]);
});

test('a kind that nothing could remove is refused', async () => {
  const { run } = await testRuntime({
    jobs: { keep: '<step id="keep"><batchlet ref="keep"/></step>' },
    artifacts: { keep: ({ leftovers }) => ({ process: () => leftovers.note({ kind: 'x', name: 'x', details: 1 }) }) },
  });
  expect((await run('keep')).error).toMatchObject({ code: 'UNKNOWN_LEFTOVER' });
});
