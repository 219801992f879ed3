import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRuntime, type JobExecution, type Runtime } from 'batchwright';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { packagePath } from '../../src/process/package-path.js';
import { createDatabase } from '../support/database.js';

const projectDir = mkdtempSync(join(tmpdir(), 'bw-examples-'));
const read = (path: string) => readFileSync(path, 'utf8');
let runtime: Runtime;

beforeAll(async () => {
  for (const name of ['jobs', 'package-lock.json'])
    cpSync(packagePath(name), join(projectDir, name), { recursive: true });
  process.chdir(projectDir);
  runtime = await createRuntime({ database: await createDatabase(), logger: false });
  await runtime.start();
});

afterAll(async () => {
  await runtime.close();
  process.chdir(packagePath('.'));
  rmSync(projectDir, { recursive: true });
});

const run = async (name: string, parameters = {}) =>
  runtime.operator.waitFor(await runtime.operator.start(name, parameters));

const checks: Record<string, (execution: JobExecution) => unknown> = {
  'licence-report': ({ steps }) => {
    const { packages } = JSON.parse(read('package-lock.json')) as { packages: object };
    expect(steps[1]?.metrics.writeCount).toBe(Object.keys(packages).length - 1);
    expect(read('out/licence-report.csv')).toMatch(/^MIT,\d+,\d+,.* pg /m);
  },
  'nightly-orders': async ({ executionId, steps }) => {
    expect(steps[2]?.metrics).toMatchObject({ readCount: 10_000, writeCount: 9997, rejectCount: 3 });
    expect((await runtime.operator.getRejects(executionId)).map(({ line }) => line)).toEqual([18, 43, 100]);
    expect(read('out/nightly-orders/2027-01-04/sales.csv')).toContain('Anvil,2500,967500.00');
    expect(existsSync('out/nightly-orders/2027-01-04.zip')).toBe(true);
  },
  'partner-orders': ({ steps }) => {
    expect(steps[3]?.metrics).toMatchObject({ readCount: 4, writeCount: 3, rejectCount: 1 });
    expect(read('out/partner/out/orders-confirmed.csv')).toContain('00102,2027-01-12,210.00');
    expect(readdirSync('out/partner/in')).toEqual([]);
    expect(existsSync('out/partner/archive/orders.xlsx')).toBe(true);
  },
  'example-chunk': ({ steps }) => {
    expect(steps[0]?.metrics).toMatchObject({ readCount: 7, writeCount: 5, filterCount: 1, processSkipCount: 1 });
    expect(read('out/celsius.jsonl')).toContain('{"sensor":"kitchen","celsius":22}');
  },
  'example-decision': async () => {
    expect(read('out/tables.csv')).toContain('pg_catalog,pg_class');
    expect(await run('example-decision', { maxMegabytes: '1' })).toMatchObject({ exitStatus: 'TOO_LARGE' });
  },
  'example-split': () => {
    expect(read('out/server.zip')).toMatch(/keywords\.csv.*settings\.csv/s);
    expect(read('out/server/keywords.csv')).toContain('select,reserved');
  },
  'example-typed': async () => {
    expect(read('out/warm.jsonl')).toContain('{"sensor":"kitchen","celsius":22}');
    expect(await run('example-typed', { above: '1000' })).toMatchObject({ exitStatus: 'ALL_COLD' });
  },
  'example-partitions': ({ exitStatus }) => expect(exitStatus).toBe('78498 primes'),
};

it('has a check for every example', () => {
  const examples = readdirSync('jobs').flatMap(
    (file) => /^(?!batch\.|timers\.)(.+)\.(xml|job\.ts)$/.exec(file)?.[1] ?? [],
  );
  expect(examples.sort()).toEqual(Object.keys(checks).sort());
});

it.each(Object.entries(checks))('runs %s with no parameters, and again', async (name, check) => {
  for (let time = 0; time < 2; time++) {
    const execution = await run(name);
    expect(execution).toMatchObject({ error: null, batchStatus: 'COMPLETED' });
    await check(execution);
  }
});
