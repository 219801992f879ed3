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

it('keeps the digits of a JSON array for an array column', async () => {
  const table = await createTable('ids bigint[]');
  const writer = element('writer', 'postgresWriter', { table });
  await steps.complete(chunk(10, steps.readerOf([{ ids: '[9007199254740993]' }]), writer));
  expect(await query(`select ids::text from ${table}`)).toEqual([{ ids: '{9007199254740993}' }]);
});
