import { expect, it } from 'vitest';
import { query } from '../../support/database.js';
import { chunk, element, StepRunner } from '../step-runner.js';
import { createTable } from './tables.js';

const steps = new StepRunner();

it.each([
  ['fail', 1100],
  ['update', 600],
])(
  'writes a chunk beyond the longest string or message, with onConflict=%s',
  async (onConflict, megabytes) => {
    const table = await createTable('id int primary key, body text');
    const body = 'x'.repeat(1_000_000);
    const items = Array.from({ length: megabytes }, (_, id) => ({ id, body }));
    await steps.complete(
      chunk(2000, steps.readerOf(items), element('writer', 'postgresWriter', { table, onConflict })),
    );
    expect(await query(`select count(*)::int as whole from ${table} where octet_length(body) = 1000000`)).toEqual([
      { whole: megabytes },
    ]);
  },
  180_000,
);
