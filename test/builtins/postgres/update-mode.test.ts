import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { databaseUrl, query } from '../../support/database.js';
import { until } from '../../support/until.js';
import { StepRunner } from '../step-runner.js';
import { codesOf, loadsOn, trigger } from './loads.js';
import { createTable, rowsOf } from './tables.js';

const steps = new StepRunner();
const { load, attempt, rejectsOf } = loadsOn(steps, { mode: 'update' });
const products = (more = '') =>
  createTable(
    'id serial primary key, name text not null, price int check (price > 0)',
    `insert into $table values (1, 'a', 1), (2, 'b', 2), (7, 'c', 3); ${more}`,
  );

it('changes the columns that items have, and rejects an item that has no row', async () => {
  const table = await products();
  const items = [{ id: 1, price: 10 }, { id: 3, name: 'x' }, { id: 2, name: 'B' }, { id: null, price: 1 }, { id: 7 }];
  const execution = await load(items, { table });
  expect(await rowsOf(table)).toEqual(['(1,a,10)', '(2,B,2)', '(7,c,3)']);
  expect(await rejectsOf(execution)).toEqual([
    [2, 'NO_SUCH_ROW'],
    [4, 'NO_SUCH_ROW'],
  ]);
  expect(execution.warnings).toEqual([]);
  const [step] = await steps.runtime.operator.getStepExecutions(execution.executionId);
  expect(step?.metrics).toMatchObject({ writeCount: 3, rejectCount: 2 });
});

it.each([1, 3, 100])('treats repeated keys alike in chunks of %i', async (itemCount) => {
  const table = await products(`create table $table_log (n serial, price int);
    ${trigger('after update', 'insert into $table_log (price) values (new.price); return null;')}`);
  const items = [
    ['7', 4],
    ['9', 1],
    ['7', -1],
    ['007', 5],
    ['9', 2],
    ['7', 6],
    ['x', 1],
    ['07', 0],
  ];
  const execution = await load(items, { table, columns: 'id, price', onError: 'reject' }, itemCount);
  expect(await rowsOf(table)).toContain('(7,c,6)');
  expect(await query(`select price from ${table}_log order by n`)).toEqual([{ price: 4 }, { price: 5 }, { price: 6 }]);
  expect((await rejectsOf(execution)).join(' ')).toBe('2,NO_SUCH_ROW 3,23514 5,NO_SUCH_ROW 7,22P02 8,23514');
});

it('minds a repeated or missing key in a chunk that follows one without any', async () => {
  const table = await products();
  const plain = '1:1 2:2 7:3';
  const chunks = [plain, plain, '7:8 1:4 007:9', plain, '1:5 9:5 2:6', plain, '1:7 01:8 2:7'];
  const items = chunks.flatMap((each) => each.split(' ').map((item) => item.split(':')));
  const write = (count: number) => load(items.slice(0, count * 3), { table, columns: 'id, price' }, 3);
  await write(3);
  expect(await rowsOf(table)).toEqual(['(1,a,4)', '(2,b,2)', '(7,c,9)']);
  expect(await rejectsOf(await write(7))).toEqual([[14, 'NO_SUCH_ROW']]);
  expect(await rowsOf(table)).toEqual(['(1,a,8)', '(2,b,7)', '(7,c,3)']);
});

it('names the line of a refused value, and of an item without its key', async () => {
  const table = await products();
  const refused = await attempt(
    [
      { id: 1, price: 5 },
      { id: 2, price: 0 },
    ],
    { table },
  );
  expect(refused.error?.message).toMatch(/2: .*check constraint.*column "price", value "0"/);
  expect((await attempt([{ price: 5 }], { table })).error?.message).toContain('The item has no "id"');
  expect(await rowsOf(table)).toContain('(1,a,1)');
});

it('finds rows through a view, an expression and a partial index', async () => {
  const table = await createTable(
    'email text, gone boolean, n int',
    `create unique index on $table (lower(email)) where not gone; create view $table_v as table $table;
     insert into $table values ('ann', true, 0), ('ann', false, 0), ('bob', false, 0)`,
  );
  await load([{ email: 'Ann', gone: true, n: 1 }], { table, key: 'email' });
  await load([{ email: 'bob', n: 2 }], { table: `${table}_v`, key: 'email' });
  expect(await rowsOf(table)).toEqual(['(Ann,t,1)', '(ann,t,0)', '(bob,f,2)']);
});

it('warns of a key that several rows have, and of an update that a trigger passes over', async () => {
  const table = await createTable(
    'id int, n int',
    `insert into $table values (1, 0), (1, 0), (2, 0); ${trigger('before update', 'if new.id = 2 then return null; end if; return new;')}`,
  );
  expect(
    codesOf(
      await load(
        [
          [1, 5],
          [2, 5],
        ],
        { table, key: 'id' },
      ),
    ),
  ).toEqual(['SEVERAL_ROWS_UPDATED', 'ROWS_DROPPED']);
  expect(await rowsOf(table)).toEqual(['(1,5)', '(1,5)', '(2,0)']);
});

it('rejects an item whose row is deleted while the update waits for it', async () => {
  const table = await products();
  const other = new pg.Client(databaseUrl);
  await other.connect();
  onTestFinished(() => other.end());
  await other.query(`begin; delete from ${table} where id = 2`);
  const loading = load(
    [
      { id: 1, price: 9 },
      { id: 2, price: 9 },
    ],
    { table },
  );
  const waiting = `select from pg_stat_activity where wait_event_type = 'Lock' and query like '%${table}%'`;
  await until(async () => (await query(waiting)).length > 0);
  await other.query('commit');
  expect(await rejectsOf(await loading)).toEqual([[2, 'NO_SUCH_ROW']]);
  expect(await rowsOf(table)).toEqual(['(1,a,9)', '(7,c,3)']);
});

it.each([
  [{}, 'is required for mode="update"'],
  [{ key: 'id', columns: 'n' }, 'lacks the key "id"'],
  [{ key: 'id', onConflict: 'ignore' }, 'would change nothing'],
])('refuses %j', async (properties, message) => {
  const table = await createTable('id int, n int');
  expect((await attempt([], { table, ...properties })).error?.message).toContain(message);
});
