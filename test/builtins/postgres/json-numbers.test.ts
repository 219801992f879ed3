import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { tempFolder } from '../../support/folder.js';
import { query } from '../../support/database.js';
import { chunk, element, StepRunner } from '../step-runner.js';
import { createTable } from './tables.js';

const steps = new StepRunner();
const copying = () => steps.own('processor', () => ({ processItem: (item: object) => ({ ...item }) }));

it('keeps the type and digits of long JSON numbers, to a file and back', async () => {
  const documents = [
    '{"a":1}',
    '{"user":750727362669608961,"text":"750727362669608961"}',
    '[{"avg":0.33333333333333333333}]',
    '750727362669608961',
  ];
  const columns = 'id int, doc jsonb, raw text';
  const [source, table] = [await createTable(columns), await createTable(columns)];
  for (const [id, text] of documents.entries()) {
    await query(`insert into ${source} values ($1, $2::text::jsonb, $2)`, [id, text]);
  }
  const path = join(tempFolder({}), 'out.jsonl');
  const reader = element('reader', 'postgresReader', {
    query: `select id, raw::json as doc, raw from ${source}`,
    key: 'id',
  });
  await steps.complete(chunk(10, reader, copying(), element('writer', 'jsonLinesWriter', { path })));
  expect(readFileSync(path, 'utf8').trimEnd().split('\n')).toEqual(
    documents.map((text, id) => `{"id":${id},"doc":${text},"raw":${JSON.stringify(text)}}`),
  );

  const writer = element('writer', 'postgresWriter', { table });
  await steps.complete(chunk(10, element('reader', 'jsonLinesReader', { path }), copying(), writer));
  const textOf = (name: string) => query(`select r::text from ${name} r order by id`);
  expect(await textOf(table)).toEqual(await textOf(source));
});

it('keeps the zeros of a document that is one number, to a file and back', async () => {
  const [source, table] = [await createTable('id int, doc jsonb'), await createTable('id int, doc jsonb')];
  await query(`insert into ${source} values (1, '1.10'), (2, '5.0')`);
  const path = join(tempFolder({}), 'out.jsonl');
  const reader = element('reader', 'postgresReader', { query: `table ${source}`, key: 'id' });
  await steps.complete(chunk(10, reader, element('writer', 'jsonLinesWriter', { path })));
  expect(readFileSync(path, 'utf8')).toBe('{"id":1,"doc":"1.10"}\n{"id":2,"doc":"5.0"}\n');
  const writer = element('writer', 'postgresWriter', { table });
  await steps.complete(chunk(10, element('reader', 'jsonLinesReader', { path }), writer));
  expect(await documentsIn(table)).toEqual(['1.10', '5.0']);
});

it('keeps the digits of a JSON array for an array column', async () => {
  const table = await createTable('ids bigint[]');
  const writer = element('writer', 'postgresWriter', { table });
  await steps.complete(chunk(10, steps.readerOf([{ ids: '[9007199254740993]' }]), writer));
  expect(await query(`select ids::text from ${table}`)).toEqual([{ ids: '{9007199254740993}' }]);
});

const [long, other] = ['750727362669608961', '0.33333333333333333333'];
const linesReader = (text: string) =>
  element('reader', 'jsonLinesReader', { path: join(tempFolder({ 'in.jsonl': text }), 'in.jsonl') });
const documentsIn = async (table: string) => (await query(`select doc::text from ${table}`)).map(({ doc }) => doc);

it.each([
  ['copies', (item) => ({ doc: { ...item } }), `{"a": ${long}, "b": "${long}", "c": [${other}]}`],
  ['clones', (item) => ({ doc: structuredClone(item) }), `{"a": ${long}, "b": "${long}", "c": [${other}]}`],
  ['moves', (item) => ({ doc: { d: item.c[0], e: `#${item.c[0]}` } }), `{"d": ${other}, "e": "#${other}"}`],
] as [string, (item: { c: string[] }) => object, string][])(
  'keeps the type of a long number that a processor %s',
  async (_, processItem, document) => {
    const table = await createTable('doc jsonb');
    const reader = linesReader(`{"a":${long},"b":"${long}","c":[${other}]}`);
    const processor = steps.own('processor', () => ({ processItem }));
    await steps.complete(chunk(10, reader, processor, element('writer', 'postgresWriter', { table })));
    expect(await documentsIn(table)).toEqual([document]);
  },
);

it('keeps the type of a long number in a reject that is replayed', async () => {
  const table = await createTable('doc jsonb constraint closed check (doc is null)');
  const wrapping = () => steps.own('processor', () => ({ processItem: (item: object) => ({ doc: { ...item } }) }));
  const writer = element('writer', 'postgresWriter', { table, onError: 'reject' });
  const reader = linesReader(`{"a":${long},"b":"${long}","c":[{"$":${other}}]}`);
  const { executionId } = await steps.complete(chunk(10, reader, wrapping(), writer));
  await query(`alter table ${table} drop constraint closed`);
  await steps.complete(chunk(10, element('reader', 'rejectReader', { execution: executionId }), wrapping(), writer));
  expect(await documentsIn(table)).toEqual([`{"a": ${long}, "b": "${long}", "c": [{"$": ${other}}]}`]);
});

it.each([
  [undefined, ['123', 'true', '{"a": 1}', long, long], ['JSON_STRING_PARSED']],
  ['text', ['123', 'true', '{"a": 1}', long, long], []],
  ['value', ['"123"', '"true"', '"{\\"a\\":1}"', `"${long}"`, long], []],
])('with jsonStrings=%s, says what becomes of a JSON string in a JSON column', async (meaning, documents, codes) => {
  const table = await createTable('doc jsonb');
  const values = ['"123"', '"true"', '"{\\"a\\":1}"', `"${long}"`, long];
  const reader = linesReader(values.map((value) => `{"Doc":${value}}`).join('\n'));
  const writer = element('writer', 'postgresWriter', { table, jsonStrings: meaning ?? '' });
  const { warnings } = await steps.complete(chunk(10, reader, copying(), writer));
  expect(await documentsIn(table)).toEqual(documents);
  expect(warnings.map(({ code }) => code)).toEqual(codes);
});

it('has no doubt of a number as text, from a source that is not JSON', async () => {
  const writer = element('writer', 'postgresWriter', { table: await createTable('doc jsonb') });
  expect((await steps.complete(chunk(10, steps.readerOf([{ doc: '123' }]), writer))).warnings).toEqual([]);
});
