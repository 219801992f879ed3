import { createTestRuntime } from 'batchwright/testing';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { EmbeddedPostgres } from '../../src/database/embedded/embedded-postgres.js';
import { tempFolder } from '../support/folder.js';

test("by default each test has a database of its own on the embedded server, and the developer's is untouched", async () => {
  const projectDir = tempFolder({ '.env': 'DATABASE_URL=this is never read' });
  const lease = await new EmbeddedPostgres(projectDir).acquire();
  const developer = new pg.Client(lease.url);
  await developer.connect();
  onTestFinished(() => developer.end().then(() => lease.release()));
  await developer.query('create table public.orders as select 1 as n');
  await developer.query('create database batchwright_test_1000000000000_0dead000');

  const sql = 'create table public.orders as select 2 as n';
  const runs = [0, 1].map(async () => {
    const kit = await createTestRuntime({ projectDir });
    return kit.runBatchlet('sqlBatchlet', { properties: { sql } }).finally(kit.close);
  });

  expect(await Promise.all(runs)).toMatchObject([{ error: null }, { error: null }]);
  expect((await developer.query('select n from orders')).rows).toEqual([{ n: 1 }]);
  expect((await developer.query(`select datname from pg_database where datname like 'batchwright%'`)).rows).toEqual([]);
});
