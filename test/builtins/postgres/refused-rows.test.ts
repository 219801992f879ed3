import { describe, expect, it } from 'vitest';
import { properties, testRuntime } from '../../support/runtime.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { createTable, rowsOf } from './tables.js';

const steps = new StepRunner();

/** Writes 40 rows of which the 29th has these values, and gives the error with the item that it blames. */
async function failureOf(table: string, bad: object, more: Properties = {}) {
  const items = Array.from({ length: 40 }, (_, index) => ({ id: index + 1, ...(index === 28 ? bad : {}) }));
  let item: unknown;
  const listener = steps.own('listener', () => ({
    onWriteError(_items: unknown[], error: { item?: unknown }) {
      item = error.item;
    },
  }));
  const writer = element('writer', 'postgresWriter', { table, ...more });
  const { error } = await steps.run(`<listeners>${listener}</listeners>${chunk(100, steps.readerOf(items), writer)}`);
  expect(item).toBe(items[28]);
  expect(await rowsOf(table)).toEqual([]);
  return error;
}

describe('a row that the table refuses', () => {
  const cases: [column: string, bad: object, code: string, message: string][] = [
    ['v varchar(5)', { v: 'toolong' }, '22001', '(column "v", value "toolong")'],
    ['v smallint', { v: '99999' }, '22003', '(column "v", value "99999")'],
    ['v jsonb', { v: '{oops' }, '22P02', '(column "v", value "{oops")'],
    ['v int not null default 1', { v: null }, '23502', '(column "v", value null)'],
    ['v int check (v > id)', { v: 3 }, '23514', '(column "id", value "29"; column "v", value "3")'],
    ['v int references $table', { v: 99 }, '23503', 'Key (v)=(99) is not present'],
  ];

  describe.each(['fail', 'update'])('with onConflict=%s', (onConflict) => {
    it.each(cases)('is named with its column and value: %s', async (column, bad, code, message) => {
      const table = await createTable('id int primary key', `alter table $table add ${column}`);
      const error = await failureOf(table, bad, { onConflict });
      expect(error).toMatchObject({ code, message: expect.stringContaining(message) });
    });
  });

  it('is the second of two with one key', async () => {
    const error = await failureOf(await createTable('id int primary key'), { id: 3 });
    expect(error?.message).toContain('Key (id)=(3) already exists');
  });

  it('is the first with a key that matches no column', async () => {
    expect((await failureOf(await createTable('id int'), { other: 1 }))?.code).toBe('COLUMN_MISMATCH');
  });

  it('is shown when a trigger names no column', async () => {
    const table = await createTable(
      'id int',
      `create function $table_check() returns trigger language plpgsql as $$ begin raise 'unlucky'; end $$;
       create trigger guard after insert on $table for each row when (new.id = 29) execute function $table_check()`,
    );
    expect((await failureOf(table, {}))?.message).toContain('unlucky (in the row with id "29")');
  });

  it('is found when only the commit refuses it', async () => {
    const table = await createTable('id int unique deferrable initially deferred');
    expect((await failureOf(table, { id: 3 }))?.message).toContain('Key (id)=(3) already exists');
  });

  it('is named by its file and line', async () => {
    const table = await createTable('id int, s varchar(5)');
    const lines = Array.from({ length: 2500 }, (_, index) => `${index + 1},${index === 1776 ? 'toolong' : 'a'}`);
    const reader = `<reader ref="csvReader">${properties({ path: "#{jobParameters['file']}" })}</reader>`;
    const { run, projectDir } = await testRuntime({
      files: { 'in.csv': ['id,s', ...lines].join('\n') },
      jobs: { load: `<step id="s">${chunk(1000, reader, element('writer', 'postgresWriter', { table }))}</step>` },
    });
    const { error } = await run('load', { file: `${projectDir}/in.csv` });
    expect(error?.message).toMatch(/in\.csv:1778.*column "s", value "toolong"/);
  });
});
