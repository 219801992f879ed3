import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { properties } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { loadsOn, tablesIn } from './loads.js';
import { rowsOf } from './tables.js';

const steps = new StepRunner(async () => ({ other: databaseUrl }));
const old = ['(-1)', '(-2)'];
const rows = ['(1)', '(2)', '(3)', '(4)', '(5)'];
const items = [1, 2, 3, 4, 5].map((id) => ({ id }));
const listener = (afterStep: () => unknown) => `<listeners>${steps.own('listener', () => ({ afterStep }))}</listeners>`;

/** A table with two rows, alone in its schema, which refuses the id 4 if it is `picky`. */
async function oldTable({ picky = false } = {}) {
  const schema = uniqueName();
  const table = `${schema}.t`;
  const check = picky ? 'constraint picky check (id <> 4)' : '';
  await query(
    `create schema ${schema}; create table ${table} (id int ${check}); insert into ${table} values (-1), (-2)`,
  );
  const stagings = async () =>
    (await tablesIn(schema)).filter((name) => name !== 't').map((name) => `${schema}.${name}`);
  return { table, stagings, relax: () => query(`alter table ${table} drop constraint picky`) };
}

async function connect() {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

const swapsWaitFor = (table: string, count: number) =>
  until(async () => {
    const waiting = await query(`select from pg_locks where not granted and relation = $1::regclass`, [table]);
    return waiting.length === count;
  });

describe.each([
  ["the repository's database", ''],
  ['a datasource', 'other'],
])('in %s', (_, datasource) => {
  const { step, load, attempt } = loadsOn(steps, { mode: 'replace', datasource });

  it('shows the old rows until the step completes, and to an older snapshot after that', async () => {
    const { table, stagings } = await oldTable();
    const reader = await connect();
    await reader.query('begin isolation level repeatable read; select 1');
    let seen: string[] = [];
    await steps.complete(listener(async () => (seen = await rowsOf(table))) + step(items, { table }));
    expect([seen, await rowsOf(table), await stagings()]).toEqual([old, rows, []]);
    expect((await reader.query(`table ${table}`)).rows).toEqual([{ id: -1 }, { id: -2 }]);
  });

  it('keeps the old rows at a failure, and goes on from its checkpoint once the table is altered', async () => {
    const { table, stagings, relax } = await oldTable({ picky: true });
    const failed = await attempt(items, { table });
    expect([failed.error?.code, await rowsOf(table)]).toEqual(['23514', old]);
    await relax();
    const { executionId } = await steps.restart(failed);
    expect([await rowsOf(table), await stagings()]).toEqual([rows, []]);
    expect((await steps.runtime.operator.getStepExecutions(executionId))[0]?.metrics.readCount).toBe(3);
  });

  it('swaps once, when all partitions have completed', async () => {
    const { table, stagings, relax } = await oldTable({ picky: true });
    const source = { query: 'select generate_series(1, 5) as id', key: 'id' };
    const range = { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}" };
    const failed = await steps.run(
      chunk(
        1,
        element('reader', 'postgresReader', { ...source, ...range }),
        element('writer', 'postgresWriter', { table, datasource, mode: 'replace' }),
      ) + `<partition>${element('mapper', 'keyRangeMapper', { ...source, partitions: 3 })}</partition>`,
    );
    expect([failed.error?.code, await rowsOf(table), (await stagings()).length]).toEqual(['23514', old, 1]);
    await relax();
    expect((await steps.restart(failed)).error).toBeNull();
    expect([await rowsOf(table), await stagings()]).toEqual([rows, []]);
  });

  it('can be stopped while the swap waits, and leaves nothing once abandoned', async () => {
    const { table, stagings } = await oldTable();
    await (await connect()).query(`begin; lock ${table} in row exclusive mode`);
    const id = await steps.start(step(items, { table }));
    await swapsWaitFor(table, 1);
    expect([(await steps.stop(id)).batchStatus, await rowsOf(table)]).toEqual(['STOPPED', old]);
    await steps.runtime.operator.abandon(id);
    expect(await stagings()).toEqual([]);
  });

  it('empties the table only if that is allowed', async () => {
    const { table } = await oldTable({ picky: true });
    expect((await attempt([], { table })).error?.code).toBe('EMPTY_REPLACEMENT');
    expect((await attempt([{ id: 4 }], { table, onError: 'reject' })).error?.code).toBe('EMPTY_REPLACEMENT');
    expect(await rowsOf(table)).toEqual(old);
    await load([], { table, allowEmpty: 'true' });
    expect(await rowsOf(table)).toEqual([]);
  });
});

const { step, attempt } = loadsOn(steps, { mode: 'replace' });

it('keeps the old rows when minItems, a trailer or a listener finds fault', async () => {
  const { table } = await oldTable();
  const few = await steps.run(properties({ 'batchwright.minItems': 6 }) + step(items, { table }));
  const path = join(tempFolder({}), 'in.csv');
  writeFileSync(path, 'id\n1\n2\n3\nTOTAL,4\n');
  const reader = element('reader', 'csvReader', { path, trailerCount: 2 });
  const short = await steps.run(chunk(2, reader, element('writer', 'postgresWriter', { table, mode: 'replace' })));
  let isContent = false;
  const judged = await steps.run(listener(() => isContent || Promise.reject(new Error('no'))) + step(items, { table }));
  expect([few.error?.code, short.error?.code, judged.error?.message]).toEqual([
    'TOO_FEW_ITEMS',
    'TRAILER_MISMATCH',
    'no',
  ]);
  expect(await rowsOf(table)).toEqual(old);
  isContent = true;
  await steps.restart(judged);
  expect(await rowsOf(table)).toEqual(rows);
});

it('does not mix the rows of two executions', async () => {
  const { table } = await oldTable();
  const holder = await connect();
  await holder.query(`begin; lock ${table} in row exclusive mode`);
  const first = await steps.start(step([{ id: 9 }], { table }));
  await swapsWaitFor(table, 1);
  const second = await steps.start(step(items, { table }));
  await swapsWaitFor(table, 2);
  await holder.query('commit');
  for (const id of [first, second]) expect((await steps.runtime.operator.waitFor(id)).error).toBeNull();
  expect(await rowsOf(table)).toEqual(rows);
});

it.each(['drop table', 'truncate'])('fails after someone ran %s on its staging table', async (command) => {
  const { table, stagings, relax } = await oldTable({ picky: true });
  const damage = async () => query(`${command} ${(await stagings()).join()}`);
  const failed = await attempt(items, { table });
  await Promise.all([damage(), relax()]);
  expect((await steps.restart(failed)).error?.code).toBe('STAGING_LOST');
  expect((await steps.run(listener(damage) + step(items, { table, allowEmpty: 'true' }))).error?.code).toBe(
    'STAGING_LOST',
  );
  expect(await rowsOf(table)).toEqual(old);
});

it.each<[Properties, Properties]>([
  [{ mode: 'append' }, { mode: 'replace' }],
  [{ mode: 'replace' }, { mode: 'append' }],
  [{ mode: 'replace' }, { mode: 'replace', schema: 'public' }],
])('does not go on from %j with %j', async (first, then) => {
  const { table } = await oldTable({ picky: true });
  const writer = { table, mode: "#{jobParameters['mode']}", stagingSchema: "#{jobParameters['schema']}" };
  const failed = await steps.run(step(items, writer), first as Record<string, string>);
  expect((await steps.restart(failed, then as Record<string, string>)).error?.code).toBe('WRITERS_CHANGED');
});

it('discards what was staged when a mapper overrides the plan', async () => {
  const { table, stagings, relax } = await oldTable({ picky: true });
  const mapper = steps.own('mapper', () => ({ mapPartitions: () => ({ partitions: 1, partitionsOverride: true }) }));
  const failed = await steps.run(`${step(items, { table })}<partition>${mapper}</partition>`);
  await relax();
  await steps.restart(failed);
  expect([await rowsOf(table), await stagings()]).toEqual([rows, []]);
});

it('counts a chunk once that a pipeline has rolled back and written again', async () => {
  const { table } = await oldTable();
  await query(`create sequence ${table}_n;
    create function ${table}_f() returns boolean language plpgsql as $$
      begin if nextval('${table}_n') = 4 then raise 'busy' using errcode = '40001'; end if; return true; end $$;
    alter table ${table} add check (${table}_f()) not valid`);
  const retry = '<retryable-exception-classes><include class="code:40001"/></retryable-exception-classes>';
  const writer = element('writer', 'postgresWriter', { table, mode: 'replace' });
  const { executionId } = await steps.complete(
    properties({ 'batchwright.pipeline': 'true' }) + chunk(2, steps.readerOf(items), writer, retry),
  );
  expect(await rowsOf(table)).toEqual(rows);
  expect((await steps.runtime.operator.getStepExecutions(executionId))[0]?.metrics.rollbackCount).toBe(1);
});
