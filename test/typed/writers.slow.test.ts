import { join } from 'node:path';
import { csvReader, jsonLinesWriter, postgresWriter } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { jobLab } from '../engine/job-lab.js';
import { databaseUrl } from '../support/database.js';
import { tempFolder } from '../support/folder.js';
import { properties } from '../support/runtime.js';
import { chunkLab, failingOnceAt, itemsOf, newFile, newTable, upTo } from './chunk-lab.js';

class Passing extends Error {}

const urlFor = (name: string) => `${databaseUrl}${databaseUrl.includes('?') ? '&' : '?'}application_name=${name}`;
const datasources = { one: urlFor('one'), two: urlFor('two') };
const reader = itemsOf(upTo(6));

function failingWriter(ids: number[], type = Passing) {
  const fail = failingOnceAt(ids, type);
  return { writeItems: (items) => items.forEach(fail) };
}

describe.each([undefined, 'one'])('a file and a table, with the datasource %s', (datasource) => {
  async function writersLab(last: object, more = {}) {
    const [file, rows] = [newFile(), await newTable()];
    const writer = [jsonLinesWriter({ path: file.path }), postgresWriter({ table: rows.table, datasource }), last];
    const lab = await chunkLab({ reader, writer, itemCount: 2, ...more }, { datasources });
    return { ...lab, written: async () => [file.ids(), await rows.ids()] };
  }

  test.each([
    ['skipped', { skip: { on: [Passing] } }, [3, 4]],
    ['retried', { retry: { on: [Passing] } }, upTo(6)],
    ['retried in place', { retry: { on: [Passing], noRollback: { on: [Passing] } } }, upTo(6)],
  ])("agree when a later writer's error is %s", async (_name, rules, expected) => {
    const lab = await writersLab(failingWriter([2, 5]), rules);
    expect(await lab.run()).toMatchObject({ batchStatus: 'COMPLETED' });
    expect(await lab.written()).toEqual([expected, expected]);
  });

  test('the file appears only when a restart has completed the step', async () => {
    const lab = await writersLab(failingWriter([4]));
    const failed = await lab.run();
    expect(await lab.written()).toEqual([undefined, [1, 2]]);
    await lab.rerun(failed);
    expect(await lab.written()).toEqual([upTo(6), upTo(6)]);
  });

  test('neither has an item that a later writer rejects, which is set aside once with its line', async () => {
    const path = join(tempFolder({ 'in.csv': `id\n${upTo(6).join('\n')}\n` }), 'in.csv');
    const strict = await newTable('id integer check (id not in (1, 5, 6))');
    const lab = await writersLab(postgresWriter({ table: strict.table, onError: 'reject', datasource }), {
      reader: csvReader({ path, header: true, types: { id: 'integer' } }),
    });
    const { executionId, steps } = await lab.run();
    expect([...(await lab.written()), await strict.ids()]).toEqual(Array(3).fill([2, 3, 4]));
    expect(steps[0]!.metrics).toMatchObject({ writeCount: 3, rejectCount: 3 });
    expect(await lab.operator.getRejects(executionId)).toMatchObject([2, 6, 7].map((line) => ({ source: path, line })));
  });

  test('agree when a commit fails and is skipped', async () => {
    const deferred = await newTable('id integer, exclude ((least(id, 5)) with =) deferrable initially deferred');
    const lab = await writersLab(postgresWriter({ table: deferred.table, datasource }), { skip: { on: [Error] } });
    expect(await lab.run()).toMatchObject({ batchStatus: 'COMPLETED' });
    expect(await lab.written()).toEqual([upTo(4), upTo(4)]);
  });
});

test('each writer gets the items that are chosen for it, and an item with none fails the step', async () => {
  const [even, small] = [await newTable(), newFile()];
  let below = 4;
  const writer = [
    { when: ({ id }) => id % 2 === 0, to: postgresWriter({ table: even.table }) },
    { when: ({ id }) => id < below, to: () => jsonLinesWriter({ path: small.path }) },
  ];
  const lab = await chunkLab({ reader, writer, itemCount: 2, skip: { on: [Error] } });
  const failed = await lab.run();
  expect(failed.error).toMatchObject({ code: 'NO_WRITER_CHOSEN', message: expect.stringMatching(/^line 5: /) });
  below = 6;
  await lab.rerun(failed);
  expect([await even.ids(), small.ids()]).toEqual([
    [2, 4, 6],
    [1, 2, 3, 5],
  ]);
});

test('a total in job.state counts once when a reject has the chunk written again', async () => {
  const { table } = await newTable('id integer check (id <> 3)');
  let total;
  const counter = ({ job }) => ({
    writeItems: (items) => (job.state.total = (job.state.total ?? 0) + items.length),
    close: () => (total = job.state.total),
  });
  await (
    await chunkLab({ reader, writer: [counter, postgresWriter({ table, onError: 'reject' })], itemCount: 2 })
  ).run();
  expect(total).toBe(5);
});

const inserting = (table: string, name?: string) => (context) => ({
  writeItems: () => (name ? context.datasource(name) : context.db).query(`insert into ${table} values (1)`),
});

test.each([
  ['two datasources', (table) => ['one', 'two'].map((datasource) => postgresWriter({ table, datasource }))],
  [
    'the repository and a datasource',
    (table) => [postgresWriter({ table }), postgresWriter({ table, datasource: 'one' })],
  ],
  ["the same, by the user's writers", (table) => [inserting(table), inserting(table, 'one')]],
])('%s are refused before anything is written', async (_name, writersOf) => {
  const { table, ids } = await newTable();
  const { error } = await (await chunkLab({ reader, writer: writersOf(table) }, { datasources })).run();
  expect(error).toMatchObject({ code: 'SEVERAL_DATASOURCES', message: expect.stringContaining('datasource "one"') });
  expect(await ids()).toEqual([]);
});

test('two writers of one file are refused', async () => {
  const { path, ids } = newFile();
  const writer = [
    jsonLinesWriter({ path }),
    { ref: 'csvWriter', properties: { path: path.replace('/out.', '/./out.') } },
  ];
  expect([(await (await chunkLab({ reader, writer })).run()).error?.code, ids()]).toEqual(['OUTPUT_SHARED', undefined]);
});

test.each([
  ['a list', (writer) => [writer]],
  ['a single writer', (writer) => writer],
])('a restart that adds a writer to %s is refused, since it would lack the first chunks', async (_name, formOf) => {
  const table = postgresWriter({ table: (await newTable()).table });
  let writers = formOf(table);
  const lab = await chunkLab({ reader, processor: failingOnceAt([3]), writer: () => writers, itemCount: 2 });
  const failed = await lab.run();
  writers = [table, jsonLinesWriter({ path: newFile().path })];
  expect((await lab.rerun(failed)).error?.code).toBe('WRITERS_CHANGED');
});

test('each partition has several writers of its own, and restarts with them', async () => {
  const [{ table, ids }, files] = [await newTable(), [newFile(), newFile()]];
  const lab = await chunkLab({
    partition: { partitions: 2 },
    reader: ({ step }) => reader.slice(3 * step.partition, 3 * step.partition + 3),
    processor: failingOnceAt([1, 6]),
    writer: ({ step }) => [postgresWriter({ table }), jsonLinesWriter({ path: files[step.partition]!.path })],
    itemCount: 2,
  });
  expect((await lab.rerun(await lab.run())).batchStatus).toBe('COMPLETED');
  expect([await ids(), files.flatMap((file) => file.ids())]).toEqual([upTo(6), upTo(6)]);
});

test("a `when` among a writer's own fields is refused, and not ignored", async () => {
  const writer = () => [{ ...jsonLinesWriter({ path: newFile().path }), when: () => false }];
  expect((await (await chunkLab({ reader, writer })).run()).error?.message).toMatch(/is written { when/);
});

describe('compositeWriter', () => {
  async function runXml(more: Record<string, string>) {
    const [file, rows] = [newFile(), await newTable()];
    const given = {
      'writer.all': 'postgresWriter',
      'with.all.table': rows.table,
      'writer.some': 'jsonLinesWriter',
      'with.some.path': file.path,
      ...more,
    };
    const items = [...reader];
    const lab = await jobLab(
      `<step id="s"><chunk item-count="4"><reader ref="r"/>
         <writer ref="compositeWriter">${properties(given)}</writer></chunk></step>`,
      { r: () => ({ readItem: () => items.shift() }) },
    );
    return { ...(await lab.run()), written: [file.ids(), await rows.ids()] };
  }

  test.each([
    ['id=2|5', [2, 5]],
    ['id != 1 | 2', [3, 4, 5, 6]],
  ])('gives job XML several writers, one of them for %s', async (condition, expected) => {
    expect((await runXml({ 'when.some': condition })).written).toEqual([expected, upTo(6)]);
  });

  test.each([
    [{ 'when.soem': 'id=1' }, 'there is no writer.soem. Did you mean "some"?'],
    [{ 'when.some': 'di=1' }, 'names the field "di", which an item lacks'],
    [{ 'with.all.onErorr': 'reject' }, 'writer "all": postgresWriter: property "onErorr" is unknown'],
  ])('refuses %j', async (more, message) => {
    expect(await runXml(more)).toMatchObject({
      error: { message: expect.stringContaining(message) },
      written: [undefined, []],
    });
  });
});
