import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { root } from '../docs/pages.js';

const prelude = `
  import * as v from 'valibot';
  import { z } from 'zod';
  import { createRuntime, csvReader, defineJob, type JobDefinition, pagedReader, postgresWriter, sqlBatchlet, type TypedContext } from 'batchwright';
  const job = defineJob({ parameters: { day: { type: 'date' }, limit: { type: 'integer', default: 1 },
    region: { type: ['north', 'south'] }, since: { type: 'date', optional: true } } });
  const reader = csvReader<{ id: string }>({ path: 'a.csv' });
  const writer = postgresWriter({ table: 't' });
  const ok = () => {};
`;

const sound = `
  job.chunk('a', { reader, schema: z.object({ n: z.coerce.number() }), processor: ({ n }) => n.toFixed(), writer });
  job.chunk('a', { reader, schema: v.objectAsync({ n: v.number() }), writer: postgresWriter<{ n: number }>({ table: 't' }) });
  job.chunk('a', { reader, writer: [writer, { ref: 'Yours' }, { when: ({ id }) => id.startsWith('a'), to: () => writer }] });
  job.chunk('a', { reader: ({ parameters }) => pagedReader((at) => ({ items: [{ day: parameters.day }], next: (at ?? 0) + 1 })), processor: ({ day }) => day.trim(), writer });
  job.chunk('a', { reader: async () => [{ n: 1 }], processor: ({ n }) => n.toFixed(), writer });
  job.batchlet('a', sqlBatchlet({ path: 'a.sql', param: { n: 1, none: null } }));
  class Numbers { constructor(readonly context: TypedContext<{ limit: number }>) {} readItem() { return 1; } }
  class Halve { processItem(n: number) { return { half: n / 2 }; } }
  job.chunk('a', { reader: Numbers, processor: Halve, writer: { writeItems: (items) => void items[0]?.half.toFixed() } });
  job.chunk('a', { reader: async function* () { yield 'x'; }, processor: async (x) => x.length || null, writer: postgresWriter<number>({ table: 't' }) });
  job.chunk('a', { reader: pagedReader(async (_cursor, { parameters }) => ({ items: [parameters.limit] })), processor: (n) => n.toFixed(), writer });
  job.chunk('a', { reader, writer: () => ({ writeItems: (items) => void items[0]?.id.trim() }), listeners: [{ afterRead: (item) => void item?.id.trim() }] });
  job.chunk('a', { reader: { ref: 'Mine' }, writer: { ref: 'Yours', properties: { a: 'b' } } });
  job.chunk('a', { reader: ({ parameters }) => csvReader<{ id: string }>({ path: parameters.day }), writer: postgresWriter<{ id: string }>({ table: 't' }) });
  job.chunk('a', { reader, processor: ({ id }) => ({ n: Number(id) }), writer: [writer, { when: ({ n }) => n > 1, to: writer }] });
  job.chunk('a', { reader, processor: () => null, writer });
  job.chunk('a', { reader, processor: ({ id }) => JSON.parse(id), writer });
  job.chunk('a', { reader, processor: ({ id }) => (id ? { id } : undefined), writer });
  const schema = { '~standard': { version: 1 as const, validate: () => ({ value: { n: 1 } }) } };
  job.chunk('a', { reader, schema, processor: ({ n }) => n.toFixed(), writer: postgresWriter<string>({ table: 't' }) });
  job.batchlet('a', ({ parameters }) => sqlBatchlet({ sql: parameters.day + parameters.scheduledDate }), { next: 'b' }).batchlet('b', ok) satisfies JobDefinition;
  for (const name of ['a', 'b']) job.batchlet(name, ok).batchlet(name + 2, ok, { next: name }) satisfies JobDefinition;
`;

const mistakes: [string, RegExp][] = [
  [`csvReader({ header: true })`, /'path' is missing/],
  [`csvReader({ path: 'a', skipLines: '1' })`, /'string' is not assignable to type 'number'/],
  [`csvReader({ path: 'a', types: { id: 'intger' } })`, /Did you mean '"integer"'/],
  [`postgresWriter({ table: 't', onConflict: 'updat' })`, /Did you mean '"update"'/],
  [`sqlBatchlet({ atomic: true })`, /'sql' is missing/],
  [
    `job.chunk('a', { reader, schema: z.object({ n: z.number() }), processor: (item) => item.id, writer })`,
    /'id' does not exist on type '{ n: number; }'/,
  ],
  [
    `job.chunk('a', { reader, schema: v.object({ n: v.number() }), processor: (item) => item.id, writer })`,
    /'id' does not exist on type '{ n: number; }'/,
  ],
  [`job.chunk('a', { reader, writer: [{ when: (item) => item.idd > 1, to: writer }] })`, /'idd' does not exist/],
  [
    `job.chunk('a', { reader: pagedReader(async () => ({ items: [{ n: 1 }] })), processor: (item) => item.id, writer })`,
    /'id' does not exist/,
  ],
  [
    `job.chunk('a', { reader: pagedReader((_at, { parameters }) => ({ items: [parameters.dya] })), writer })`,
    /'dya' does not exist/,
  ],
  [
    `job.chunk('a', { reader, processor: (item) => item.idd, writer })`,
    /Property 'idd' does not exist on type '{ id: string; }'/,
  ],
  [`job.chunk('a', { reader: () => reader, processor: (item) => item.idd, writer })`, /Property 'idd' does not exist/],
  [
    `job.chunk('a', { reader, writer: postgresWriter<{ id: string; total: number }>({ table: 't' }) })`,
    /'total' is missing/,
  ],
  [
    `job.chunk('a', { reader, processor: ({ id }) => ({ key: id }), writer: { writeItems: (items) => void items[0]?.id } })`,
    /Property 'id' does not exist on type .*{ key: string; }/,
  ],
  [
    `job.chunk('a', { reader, writer: { writeItems(_items: { id: string; total: number }[]) {} } })`,
    /'total' is missing/,
  ],
  [
    `job.chunk('a', { reader: (_) => reader, processor: ({ id }) => ({ id }), writer: postgresWriter<{ id: number }>({ table: 't' }) })`,
    /'string' is not assignable to type 'number'/,
  ],
  [
    `job.chunk('a', { reader: (_) => reader, writer: postgresWriter<{ id: number }>({ table: 't' }) })`,
    /'string' is not assignable to type 'number'/,
  ],
  [`job.chunk('a', { reader, processor: (item) => { item.id = 'x'; }, writer })`, /the processor must return an item/],
  [`job.chunk('a', { reader, processor: async () => {}, writer })`, /the processor must return an item/],
  [`pagedReader(async () => ({ rows: [1] }))`, /^(?!.*onfulfilled).*'items' is missing/s],
  [`job.batchlet('a', async () => 1)`, /^(?!.*onfulfilled).*'number' is not assignable/s],
  [`job.chunk('a', { reader: writer, writer })`, /not assignable/],
  [`job.chunk('a', { reader })`, /'writer' is missing/],
  [`job.chunk('a', { reader, writer, itemCont: 5 })`, /Did you mean to write 'itemCount'/],
  [`job.chunk('a', { reader, writer, itemCount: { parameter: 'limt' } })`, /Did you mean '"limit"'/],
  [`job.chunk('a', { reader, writer, skip: { on: [Date] } })`, /'DateConstructor' is not assignable/],
  [`job.chunk('a', { reader: csvReader({ path: 'a', delimeter: ';' }), writer })`, /Did you mean to write 'delimiter'/],
  [`job.batchlet('a', ({ parameters }) => parameters.dya)`, /Property 'dya' does not exist/],
  [`job.batchlet('a', ({ parameters }) => parameters.limit.trim())`, /'trim' does not exist on type 'number'/],
  [`job.batchlet('a', ({ parameters }) => parameters.since.trim())`, /'parameters.since' is possibly 'undefined'/],
  [`job.batchlet('a', ({ parameters }) => String(parameters.region === 'east'))`, /no overlap/],
  [`job.batchlet('a', reader)`, /not assignable/],
  [`job.batchlet('a', ok).batchlet('a', ok)`, /an earlier step already has this name/],
  [`job.batchlet('a', ok, { on: { X: 'reprot' } }) satisfies JobDefinition`, /steps that do not exist.*"reprot"/s],
  [`createRuntime({ jobs: { a: job.batchlet('a', ok, { next: 'b' }) } })`, /steps that do not exist.*"b"/s],
  [`job.batchlet('a', ok).flow('f', (flow) => flow.batchlet('b', ok, { next: 'a' }))`, /steps that do not exist.*"a"/s],
  [`defineJob({ parameters: { n: { type: 'integr' } } })`, /Did you mean '"integer"'/],
  [`defineJob({ parameters: { n: { type: 'integer', default: 'many' } } })`, /the default must be a value of the type/],
  [`defineJob({ parameters: { n: { type: 'integer', defualt: 1 } } })`, /a parameter has no field.*defualt/],
  [`defineJob({ timout: '1h' })`, /Did you mean to write 'timeout'/],
];

test('the compiler accepts sound jobs, and says what is wrong with each mistake', { timeout: 180_000 }, () => {
  const path = join(root, 'typed-jobs.ts');
  const head = prelude + sound;
  const text = head + mistakes.map(([code]) => `${code};`).join('\n');
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const options = { ...ts.convertCompilerOptionsFromJson(config.compilerOptions, root).options, pathsBasePath: root };
  const host = ts.createCompilerHost(options);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  host.readFile = (file) => (file === path ? text : ts.sys.readFile(file));
  const program = ts.createProgram([path], options, host);
  const file = program.getSourceFile(path)!;
  const faults = program.getSemanticDiagnostics(file).map(({ start = 0, messageText }) => ({
    at: file.getLineAndCharacterOfPosition(start).line - (head.split('\n').length - 1),
    message: ts.flattenDiagnosticMessageText(messageText, ' '),
  }));

  expect.soft(faults.filter(({ at }) => at < 0)).toEqual([]);
  for (const [index, [code, expected]] of mistakes.entries()) {
    const messages = faults.filter(({ at }) => at === index).map(({ message }) => message);
    expect.soft(messages.join('\n'), code).toMatch(expected);
  }
});
