import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import type { Store } from '../../src/database/store.js';
import { rejectsOf } from '../../src/repository/executions/rejected-records.js';
import { databaseUrl } from '../support/database.js';
import { testRuntime } from '../support/runtime.js';
import { countingProject } from './counting-project.js';

it.each([
  ['before', 'select'],
  ['after', 'analyze rejected_record'],
])('reads only a page of many rejects for that page, %s Postgres has counted them', async (_, statistics) => {
  const { run, schema } = await testRuntime(countingProject);
  const { executionId } = await run('orders', { rows: '1', bad: '1' });
  const client = new pg.Client(databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  const columns = 'execution_id, step_execution_id, chunk, kind, phase, item, error';
  await client.query(`begin; set local search_path = ${schema};
    insert into rejected_record (${columns}) select ${columns} from rejected_record, generate_series(1, 100000);
    ${statistics}`);
  const query = async (text: string, values: unknown[] = []) => (await client.query(text, values)).rows;
  const rowsRead = async () => {
    const [{ count }] = await query(`select seq_tup_read + idx_tup_fetch as count from pg_stat_xact_user_tables
      where relid = 'rejected_record'::regclass`);
    return Number(count);
  };
  const before = await rowsRead();
  expect(await rejectsOf({ schema, query } as unknown as Store, executionId, { limit: 1000 })).toHaveLength(1000);
  expect((await rowsRead()) - before).toBeLessThan(2000);
});
