import type { JobExecution } from 'batchwright';
import { describe, expect, it } from 'vitest';
import { cliProject } from '../../support/cli.js';
import { query, uniqueName } from '../../support/database.js';
import { testRuntime } from '../../support/runtime.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { createTable, rowsOf, urlWithSettings } from './tables.js';

const role = uniqueName('clerk');
const steps = new StepRunner(async () => {
  await query(`create role ${role}`);
  return { clerk: urlWithSettings({ role }) };
});
const writer = (properties: Properties) => element('writer', 'postgresWriter', { onError: 'reject', ...properties });
const load = (items: unknown[], properties: Properties) => chunk(100, steps.readerOf(items), writer(properties));
const rejectsOf = async ({ executionId }: JobExecution) =>
  (await steps.runtime.operator.getRejects(executionId)).map(({ line, error }) => [line, error.code]);
const trigger = (body: string) => `
  create function $table_check() returns trigger language plpgsql as $$ begin ${body}; return new; end $$;
  create trigger guard before insert on $table for each row execute function $table_check()`;

describe('postgresWriter with onError=reject', () => {
  it.each(['fail', 'update'])('loses one row for each bad row, with onConflict=%s', async (onConflict) => {
    const table = await createTable(
      'id int primary key, n int not null check (n > 0), note text',
      trigger("if new.n = 13 then raise 'unlucky' using errcode = 'U0013'; end if"),
    );
    const bad = new Map<number, [item: unknown, code: string]>([
      [1, [{ id: 1, n: 'one' }, '22P02']],
      [2, [{ id: 2, n: '' }, '23502']],
      [50, [{ id: 50, n: -1 }, '23514']],
      [100, [{ id: 100, n: 13 }, 'U0013']],
      [101, [{ id: 101, n: 1, note: 'a\0' }, '22021']],
      [150, [{ id: 150, n: 1, note: '\ud800' }, 'UNWRITABLE_ITEM']],
      [151, [{ id: 151, n: 1, note: Uint8Array.of(1) }, 'UNWRITABLE_ITEM']],
      [250, [[250], 'UNWRITABLE_ITEM']],
    ]);
    const items = Array.from({ length: 250 }, (_, index) => bad.get(index + 1)?.[0] ?? { id: index + 1, n: 1 });
    const execution = await steps.complete(load(items, { table, onConflict }));
    expect(await rejectsOf(execution)).toEqual([...bad].map(([line, [, code]]) => [line, code]));
    expect(execution.steps[0]?.metrics).toMatchObject({ readCount: 250, writeCount: 242, rejectCount: 8 });
    expect(await rowsOf(table)).toHaveLength(242);
  });

  it('keeps the first of two rows with one key', async () => {
    const table = await createTable('id int primary key, name text');
    const items = ['a', 'b'].map((name) => ({ id: 1, name }));
    expect(await rejectsOf(await steps.complete(load(items, { table })))).toEqual([[2, '23505']]);
    expect(await rowsOf(table)).toEqual(['(1,a)']);
  });

  it('catches a deferred constraint, and keeps a row whose parent comes later in the chunk', async () => {
    const table = await createTable('id int primary key, parent int');
    await query(`alter table ${table} add foreign key (parent) references ${table} deferrable initially deferred`);
    const items = [3, 99, 4, null].map((parent, index) => ({ id: index + 1, parent }));
    expect(await rejectsOf(await steps.complete(load(items, { table })))).toEqual([[2, '23503']]);
    expect(await rowsOf(table)).toEqual(['(1,3)', '(3,4)', '(4,)']);
  });

  it("fails, and rejects nothing, for an error that is not a row's fault", async () => {
    const table = await createTable('id int', trigger('insert into no_such_table values (1)'));
    const execution = await steps.run(load([{ id: 1 }, { id: 2 }], { table }));
    expect(execution.error?.code).toBe('42P01');
    expect(await rejectsOf(execution)).toEqual([]);
  });

  it('fails, and rejects nothing, when a sequence has run out', async () => {
    const table = await createTable('id smallint generated always as identity (start 32767), n int');
    const execution = await steps.run(load([{ n: 1 }, { n: 2 }], { table }));
    expect([execution.error?.code, await rejectsOf(execution)]).toEqual(['2200H', []]);
  });

  it('writes as a plain role under row-level security, and tells a policy from a missing privilege', async () => {
    const table = await createTable(
      'id int',
      'alter table $table enable row level security; create policy small on $table with check (id < 10)',
    );
    const step = load([{ id: 1 }, { id: 10 }], { table, datasource: 'clerk' });
    expect((await steps.run(step)).error?.message).toContain('permission denied');
    await query(`grant insert on ${table} to ${role}`);
    expect(await rejectsOf(await steps.complete(step))).toEqual([[2, '42501']]);
    expect(await rowsOf(table)).toEqual(['(1)']);
  });
});

describe('rejectReader', () => {
  const replay = ({ executionId }: JobExecution, table: string, more: Properties = {}) =>
    chunk(2, element('reader', 'rejectReader', { execution: executionId, ...more }), writer({ table }));

  it('replays the records, and one that fails again keeps its first line', async () => {
    const table = await createTable('id int constraint small check (id < 2)');
    const items = [1, 2, 3, 'four', 5].map((id) => ({ id }));
    const first = await steps.complete(load(items, { table }));
    await query(`alter table ${table} drop constraint small`);
    expect(await rejectsOf(await steps.complete(replay(first, table)))).toEqual([[4, '22P02']]);
    expect(await rowsOf(table)).toEqual(['(1)', '(2)', '(3)', '(5)']);
  });

  it('warns of a step that never ran, but not of one that has no rejects', async () => {
    const table = await createTable('id int');
    const clean = await steps.complete(load([{ id: 1 }], { table }));
    const faulty = await steps.complete(load([{ id: 'two' }], { table }));
    const step = clean.steps[0]!.stepName;
    const outcome = async (execution: JobExecution, step: string) => {
      const replayed = await steps.complete(replay(execution, table, { step }));
      const warnings = replayed.warnings.filter(({ code }) => code === 'STEP_NEVER_RAN');
      return [replayed.steps[0]?.metrics.readCount, ...warnings.map(({ message }) => message)];
    };
    expect(await outcome(clean, step)).toEqual([0]);
    expect(await outcome(faulty, step)).toEqual([1]);
    expect(await outcome(faulty, `${step}x`)).toEqual([0, expect.stringContaining(`Did you mean "${step}"?`)]);
  });

  it('goes on after a record that has no text, and from its checkpoint after a failure', async () => {
    const first = await steps.complete(
      steps.own('batchlet', ({ reject }) => ({
        process: () => [null, { id: 1 }, { id: 2 }, { id: 3 }].forEach((item) => reject(item, new Error('bad'))),
      })),
    );
    const table = await createTable('id int', trigger('if new.id = 3 then delete from no_such_table; end if'));
    const failed = await steps.run(replay(first, table));
    expect(await rejectsOf(failed)).toEqual([[null, 'NOTHING_TO_REPLAY']]);
    await query(`drop trigger guard on ${table}`);
    expect((await steps.restart(failed)).batchStatus).toBe('COMPLETED');
    expect(await rowsOf(table)).toEqual(['(1)', '(2)', '(3)']);
  });

  it('warns of the rejects of another run of a restarted job, and so does the command that lists them', async () => {
    const table = await createTable('id int', trigger('if new.id = 3 then delete from no_such_table; end if'));
    const items = [1, 'two', 3, 'four'].map((id) => ({ id }));
    const failed = await steps.run(chunk(2, steps.readerOf(items), writer({ table })));
    await query(`drop trigger guard on ${table}`);
    expect((await steps.complete(replay(failed, table))).warnings).toEqual([]);

    const restarted = await steps.restart(failed);
    const cli = cliProject({ schema: steps.schema });
    for (const [own, { executionId: other }] of [
      [restarted, failed],
      [failed, restarted],
    ]) {
      expect((await steps.complete(replay(own, table))).warnings).toMatchObject([
        { code: 'MORE_REJECTS', message: expect.stringContaining(`its execution ${other} has`) },
      ]);
      expect((await cli.run('rejects', own.executionId)).stderr.match(/"rejects \d+"/g)).toEqual([
        `"rejects ${other}"`,
      ]);
    }
  });

  it('fails for an execution that does not exist', async () => {
    const { error } = await steps.run(replay({ executionId: 987654 } as JobExecution, await createTable('id int')));
    expect(error?.code).toBe('NO_SUCH_EXECUTION');
  });
});

it('stores a reject with no source or line where array_nulls is off', async () => {
  const { operator } = await testRuntime({
    database: urlWithSettings({ array_nulls: 'off' }),
    jobs: { refuse: '<step id="only"><batchlet ref="refuse"/></step>' },
    artifacts: { refuse: (context) => ({ process: () => context.reject(null, new Error('no')) }) },
  });
  const { executionId } = await operator.waitFor(await operator.start('refuse'));
  expect(await operator.getRejects(executionId)).toMatchObject([{ source: null, line: null, item: null }]);
});
