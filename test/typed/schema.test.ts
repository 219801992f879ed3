import { join } from 'node:path';
import { csvReader, postgresWriter, rejectReader } from 'batchwright';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { tempFolder } from '../support/folder.js';
import { chunkLab, newTable } from './chunk-lab.js';

const isSmall = async (id: number) => id < 100;
const toNumber = v.pipe(v.string(), v.transform(Number), v.number());

test.each([
  ['zod', z.object({ id: z.coerce.number().max(99) })],
  ['zod, async', z.object({ id: z.coerce.number().refine(isSmall) })],
  ['valibot', v.object({ id: v.pipe(toNumber, v.maxValue(99)) })],
  ['valibot, async', v.objectAsync({ id: v.pipeAsync(toNumber, v.checkAsync(isSmall)) })],
])('%s converts the items that it accepts, and the rest are rejected with field and line', async (_name, schema) => {
  const path = join(tempFolder({ 'in.csv': 'id,name\n1,a\nx,b\n3,c\n100,d\n' }), 'in.csv');
  const { table, ids } = await newTable();
  const processor = ({ id }) => ({ id: id + 1 });
  const lab = await chunkLab({ reader: csvReader({ path }), schema, processor, writer: postgresWriter({ table }) });
  const { executionId, steps } = await lab.run();
  expect(await ids()).toEqual([2, 4]);
  expect(steps[0]!.metrics).toMatchObject({ readCount: 4, writeCount: 2, rejectCount: 2, filterCount: 0 });
  const error = { code: 'INVALID_ITEM', message: expect.stringMatching(/^field "id": \w/) };
  expect(await lab.operator.getRejects(executionId)).toMatchObject([
    { source: path, line: 3, item: { id: 'x', name: 'b' }, error },
    { source: path, line: 5, item: { id: '100', name: 'd' }, error },
  ]);
});

test('a schema needs no processor, and names each field by its path', async () => {
  const { table, ids } = await newTable();
  const lab = await chunkLab({
    reader: [
      { id: 1, lines: [] },
      { id: 'x', lines: [{ sku: 1 }] },
    ],
    schema: z.object({ id: z.number(), lines: z.array(z.object({ sku: z.string() })) }),
    writer: postgresWriter({ table, columns: ['id'] }),
  });
  const [reject] = await lab.operator.getRejects((await lab.run()).executionId);
  expect(reject!.error.message).toMatch(/^field "id": .*; field "lines\.0\.sku": /);
  expect(await ids()).toEqual([1]);
});

test('a value that coercion has falsified, and a field that is left out, each get one warning', async () => {
  const bad = { blank: '', none: null, flag: 'false', day: null, name: null, big: '9007199254740993', extra: 1 };
  const good = { blank: '0', none: 0, flag: 'true', day: 0, name: 'null', big: '9007199254740992' };
  const { number, boolean, date, string } = z.coerce;
  const schema = z.object({
    blank: number(),
    none: number(),
    flag: boolean(),
    day: date(),
    name: string(),
    big: number(),
  });
  const warningsOf = async (reader: object[]) => {
    const { warnings } = await (await chunkLab({ reader, schema, writer: { writeItems() {} } })).run();
    return warnings.map(({ code, message }) => `${code} ${/(?:field "|left out )(\w+)/.exec(message)?.[1]}`);
  };
  expect(await warningsOf([good])).toEqual([]);
  expect(await warningsOf([bad, bad])).toEqual([
    ...['blank', 'none', 'flag', 'day', 'name', 'big'].map((field) => `VALUE_COERCED ${field}`),
    'FIELDS_DROPPED extra',
  ]);
});

test.each([
  ['at once', (item, { reject }) => reject(item, new Error('not yet'))],
  ['later', (item, { reject }) => Promise.resolve().then(() => reject(item, new Error('not yet')))],
])('what a processor rejects %s is converted only once when it is replayed', async (_name, processor) => {
  const { table, ids } = await newTable();
  const step = { schema: z.object({ id: z.number().transform((id) => id * 100) }), writer: postgresWriter({ table }) };
  const { executionId } = await (await chunkLab({ ...step, reader: [{ id: 1 }], processor })).run();
  await (await chunkLab({ ...step, reader: rejectReader({ execution: executionId }) })).run();
  expect(await ids()).toEqual([100]);
});
