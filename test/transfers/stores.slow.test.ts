import { expect, test } from 'vitest';
import { s3Place } from '../builtins/files/storage/remote-harness.js';
import { query } from '../support/database.js';
import { MemoryStorage } from '../support/memory-storage.js';
import { newSchema, textRowsOf } from '../support/new-tables.js';
import { testRuntime } from '../support/runtime.js';
import { s3Skip, s3StartMs } from '../support/s3-server.js';

/** Exports a table to a file of each name, and imports each by a glob. */
async function expectRoundTrips(path: (name: string) => string): Promise<void> {
  const { runtime, operator } = await testRuntime({ storages: { mem: new MemoryStorage({}) }, partitionThreads: 0 });
  const table = `${await newSchema()}.t`;
  await query(`create table ${table} as select n as id, '0' || n as zip from generate_series(1, 3) as n`);
  for (const extension of ['csv.gz', 'xml', 'xlsx']) {
    const copy = `${table}_${extension.slice(0, 3)}`;
    const unloading = await runtime.transfers.prepareExport({ file: path(`out/a.${extension}`), table });
    expect((await operator.waitFor(await unloading.start())).error).toBeNull();
    const loading = await runtime.transfers.prepareImport({
      file: path(`out/*.${extension}`),
      table: copy,
      create: true,
    });
    expect((await operator.waitFor(await loading.start())).error).toBeNull();
    expect(await textRowsOf(copy)).toEqual(await textRowsOf(table));
  }
}

test("a table goes to a project's own storage and back", () => expectRoundTrips((name) => `mem://b/${name}`));

test.skipIf(s3Skip)('a table goes to S3 and back', { timeout: s3StartMs + 60_000 }, async () =>
  expectRoundTrips((await s3Place()).path),
);
