import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRuntime, defineJob, type RuntimeOptions } from 'batchwright';
import { onTestFinished } from 'vitest';
import { databaseUrl, query, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folder.js';

const schema = uniqueName();

/** A typed job of one chunk step, run in the foreground. */
export async function chunkLab(step: object, options: RuntimeOptions = {}) {
  const runtime = await createRuntime({
    database: databaseUrl,
    logger: false,
    schema,
    projectDir: tempFolder(),
    jobs: { job: defineJob().chunk('s', step) },
    ...options,
  });
  onTestFinished(() => runtime.close({ force: true }));
  const { operator } = runtime;
  return {
    runtime,
    operator,
    run: async () => operator.waitFor(await operator.start('job', {}, { foreground: true })),
    rerun: async ({ executionId }) =>
      operator.waitFor(await operator.restart(executionId, undefined, { foreground: true })),
  };
}

/** A new table whose first column is `id`, and a way to list those in order. */
export async function newTable(columns = 'id integer') {
  const table = uniqueName();
  await query(`create table ${table} (${columns})`);
  return { table, ids: async () => (await query(`select id from ${table} order by id`)).map(({ id }) => id) };
}

/** A path for JSON lines, and a way to list their ids: undefined while there is no file. */
export function newFile() {
  const path = join(tempFolder(), 'out.jsonl');
  const lines = () => readFileSync(path, 'utf8').split('\n').filter(Boolean);
  return { path, ids: () => (existsSync(path) ? lines().map((line) => JSON.parse(line).id) : undefined) };
}

export const upTo = (count: number) => Array.from({ length: count }, (_, at) => at + 1);
export const itemsOf = (ids: number[]) => ids.map((id) => ({ id }));

/** A processor that throws the first time that it meets each of these ids. */
export function failingOnceAt(ids: number[], type: new (message: string) => Error = Error) {
  const left = new Set(ids);
  return (item) => {
    if (left.delete(item.id)) throw new type('on purpose');
    return item;
  };
}
