import { expect, it } from 'vitest';
import { StepRunner } from '../step-runner.js';
import { codesOf, loadsOn, trigger } from './loads.js';
import { createTable, rowsOf } from './tables.js';

const { load } = loadsOn(new StepRunner(), {});
const items = [1, 2, 3, 4, 5, 6].map((id) => ({ id, n: id }));
const dropsFive = 'if new.id = 5 then return null; end if; return new;';
const child = 'create table $table_c () inherits ($table);';
const routes = 'insert into $table_c values (new.*); return null;';
const view = 'create view $table_v as table $table;';

it.each([
  ['a trigger', trigger('before insert', dropsFive), {}],
  ['a trigger, with rejects', trigger('before insert', dropsFive), { onError: 'reject' }],
  ['a trigger, in an upsert', trigger('before insert', dropsFive), { onConflict: 'update' }],
  ['a trigger, in a replacement', trigger('before insert', dropsFive), { mode: 'replace' }],
  ['a rule', 'create rule r as on insert to $table where new.id = 5 do instead nothing', {}],
  [
    'a trigger that routes the others',
    child + trigger('before insert', `if new.id = 5 then return null; end if; ${routes}`),
    {},
  ],
])('warns of a row that is dropped by %s', async (_, sql, properties) => {
  const table = await createTable('id int primary key, n int', sql);
  expect(codesOf(await load(items, { table, ...properties }))).toEqual(['ROWS_DROPPED']);
  expect(await rowsOf(table)).toHaveLength(5);
});

it("warns of a row that a partition's own trigger drops, also through a view", async () => {
  const table = await createTable(
    'id int, n int) partition by range (id',
    `create table $table_p partition of $table default; ${view} ${trigger('before insert', dropsFive, '$table_p')}`,
  );
  expect(codesOf(await load(items, { table }))).toEqual(['ROWS_DROPPED']);
  expect(codesOf(await load(items, { table: `${table}_v` }))).toEqual(['ROWS_DROPPED']);
});

it.each([
  ['a trigger keeps', trigger('before insert', 'return new;'), '', {}],
  ['a trigger routes to a child', child + trigger('before insert', routes), '', {}],
  ['a trigger routes, behind a view', child + view + trigger('before insert', routes), '_v', {}],
  ['a trigger routes, in a replacement', child + trigger('before insert', routes), '', { mode: 'replace' }],
  [
    'a trigger routes to a child that it makes',
    trigger('before insert', `create table if not exists $table_c () inherits ($table); ${routes}`),
    '',
    {},
  ],
  [
    'a rule routes to a child',
    `${child} create rule r as on insert to $table where new.id > 3 do instead insert into $table_c values (new.*)`,
    '',
    {},
  ],
])('gives no warning for rows that %s', async (_, sql, suffix, properties) => {
  const table = await createTable('id int, n int', sql);
  expect(codesOf(await load(items, { table: table + suffix, ...properties }))).toEqual([]);
  expect(await rowsOf(table)).toHaveLength(6);
});
