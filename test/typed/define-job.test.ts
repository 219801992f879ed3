import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { csvReader, csvWriter, defineJob, type JobDefinition, openProject, sqlBatchlet } from 'batchwright';
import { createTestRuntime, fakeReader, fakeWriter } from 'batchwright/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { numbers, statuses } from '../engine/job-lab.js';
import { databaseUrl, query, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folder.js';
import { testRuntime, type TestRuntimeOptions } from '../support/runtime.js';
import { until } from '../support/until.js';

const schema = uniqueName();
const ok = () => {};
const nowhere = { writeItems() {} };

async function lab(job: JobDefinition, options: TestRuntimeOptions = {}) {
  const { operator, runtime } = await testRuntime({ schema, start: false, typedJobs: { job }, ...options });
  const start = (parameters = {}) => operator.start('job', parameters, { foreground: true });
  return { operator, runtime, start, run: async (parameters = {}) => operator.waitFor(await start(parameters)) };
}

async function verdictOn(job: unknown) {
  const { jobs } = await openProject({ projectDir: tempFolder(), jobs: { job: job as JobDefinition } });
  return (await jobs.validate([]))[0];
}

describe('a typed job', () => {
  test('runs its elements in order, past a decision, a flow and a split, with typed parameters', async () => {
    const { run } = await lab(
      defineJob({ parameters: { n: { type: 'integer', default: 2 }, wait: { type: 'duration' } } })
        .batchlet('a', ({ parameters }) => String(parameters.n + parameters.wait))
        .decision('d', ([last]) => last.exitStatus!, { on: { '2': { fail: true } } })
        .flow('f', (flow) => flow.batchlet('b', ok).batchlet('c', ok))
        .split('s', { only: (flow) => flow.batchlet('e', ok) })
        .batchlet('last', ok, { next: null })
        .batchlet('never', ok),
    );
    const { steps, exitStatus } = await run({ wait: '1s' });
    expect([exitStatus, ...steps.map(({ stepName }) => stepName)]).toEqual(['1002', 'a', 'b', 'c', 'e', 'last']);
  });

  test('takes classes, objects and refs, and runs the built-in that a batchlet returns', async () => {
    const table = uniqueName();
    class Greet {
      constructor(readonly context) {}
      process() {
        this.context.job.exitStatus = this.context.job.properties.greeting;
        return this.context.step.properties.whom;
      }
    }
    const { run } = await lab(
      defineJob({ properties: { greeting: 'hello' } })
        .batchlet('class', Greet, { properties: { whom: 'Ada' } })
        .batchlet('object', { process: () => 'OBJECT' })
        .batchlet('ref', { ref: 'echo', properties: { exit: 'REF' } })
        .batchlet('returned', () => sqlBatchlet({ sql: `create table ${table} as select 1 as n` })),
      { artifacts: { echo: ({ properties }) => ({ process: () => properties.exit }) } },
    );
    const execution = await run();
    expect(statuses(execution).slice(0, 3)).toEqual([
      'class:COMPLETED:Ada',
      'object:COMPLETED:OBJECT',
      'ref:COMPLETED:REF',
    ]);
    expect(execution.exitStatus).toBe('hello');
    expect(await query(`select n from ${table}`)).toEqual([{ n: 1 }]);
  });

  test('substitutes nothing in its values, and neither stores nor shows a secret option', async () => {
    const text = "#{systemProperties['PATH']}?:x;";
    const secret = 'hunter2-hunter2';
    const folder = tempFolder();
    const { run, operator } = await lab(
      defineJob({ properties: { apiKey: secret } })
        .chunk('write', { reader: [{ a: 1 }], writer: csvWriter({ path: join(folder, text) }) })
        .batchlet(text, () => text, { on: { [text]: 'leak' }, next: null })
        .batchlet('leak', { ref: 'leak', properties: { password: `${secret}!` } }, { on: { '*': { fail: text } } }),
      { artifacts: { leak: ({ properties }) => ({ process: () => Promise.reject(new Error(properties.password)) }) } },
    );
    const execution = await run();
    expect(readFileSync(join(folder, text), 'utf8')).toMatch(/^a\s+1\s+$/);
    expect(execution).toMatchObject({ exitStatus: text, steps: [{}, { stepName: text }, { batchStatus: 'FAILED' }] });
    expect(execution.warnings).toMatchObject([{ code: 'NOT_SUBSTITUTED' }]);
    expect(JSON.stringify([execution, await operator.getJobXml(execution.executionId)])).not.toContain(secret);
  });

  test.each([
    ['is a generator', function* () {}],
    ['has a generator as its method', { *process() {} }],
    ['returns a function', () => ok],
    ['returns a list of built-ins', () => [sqlBatchlet({ sql: 'select 1' })]],
    ['returns a list of promises', () => [1].map(async () => {})],
  ])('fails a batchlet that %s, whose work would not be done', async (_name, work) => {
    const { run } = await lab(defineJob().batchlet('a', work as never));
    expect(await run()).toMatchObject({ batchStatus: 'FAILED', error: { code: 'INVALID_ARTIFACT' } });
  });

  test('fails a partition that asks for what its plan lacks', async () => {
    const partition = { plan: [{ path: 'a' }] };
    const { run } = await lab(defineJob().batchlet('a', ({ partitionPlan }) => partitionPlan('pth'), { partition }));
    expect((await run()).error?.message).toMatch(/define-job.test.ts:\d+: .* no property "pth". Did you mean "path"/);
  });
});

describe('error classes', () => {
  class Bad extends Error {}
  class Worse extends Bad {}
  class Worst extends Worse {}
  const Namesake = Object.defineProperty(class extends Error {}, 'name', { value: 'Bad' });
  const errors = { Bad, Worse, Worst, Namesake };

  test('match their subclasses but for the excluded, and no namesake', async () => {
    const { run } = await lab(
      defineJob().chunk('a', {
        reader: () => numbers(1),
        processor: (_, { parameters }) => Promise.reject(new errors[parameters.error!]()),
        writer: nowhere,
        skip: { on: [Bad], except: [Worst] },
      }),
    );
    const ends = [];
    for (const error of Object.keys(errors)) ends.push((await run({ error })).batchStatus);
    expect(ends).toEqual(['COMPLETED', 'COMPLETED', 'FAILED', 'FAILED']);
  });

  test('retry with and without a rollback, beside a code', async () => {
    const faults = [new Worse(), Object.assign(new Error(), { code: 'EAGAIN' })];
    const { run } = await lab(
      defineJob().chunk('a', {
        reader: () => numbers(1),
        processor: (n) => (faults.length > 0 ? Promise.reject(faults.shift()) : n),
        writer: nowhere,
        retry: { on: [Bad, 'code:EAGAIN'], limit: 2, noRollback: { on: [Worse] } },
      }),
    );
    expect((await run()).steps).toMatchObject([
      { batchStatus: 'COMPLETED', metrics: { rollbackCount: 1, writeCount: 1 } },
    ]);
  });
});

describe('an object that keeps state', () => {
  test('serves one execution at a time', async () => {
    let [waiting, released] = [false, false];
    const writer = { writeItems: () => until(() => ((waiting = true), released)) };
    const { start, run, operator } = await lab(defineJob().chunk('a', { reader: numbers(3), writer }));
    const first = await start();
    await until(() => waiting);
    expect((await run()).error?.code).toBe('SHARED_ARTIFACT');
    released = true;
    expect((await operator.waitFor(first)).steps[0].metrics.writeCount).toBe(3);
    expect((await run()).steps[0].metrics.writeCount).toBe(3);
  });

  test('is not read from twice when nothing can take it back', async () => {
    const rows = [1, 2];
    const { run } = await lab(defineJob().chunk('a', { reader: { readItem: () => rows.shift() }, writer: nowhere }));
    expect([(await run()).batchStatus, (await run()).error?.code]).toEqual(['COMPLETED', 'SHARED_ARTIFACT']);
  });
});

describe('validation', () => {
  const job = defineJob() as never as Record<string, (...values: unknown[]) => typeof job>;
  const reader = csvReader({ path: 'a.csv' });

  test.each([
    [job, /has no step/],
    [
      job.batchlet('a', ok, { next: 'reprot' }).batchlet('report', ok),
      /"reprot", which does not exist. Did you mean "report"/,
    ],
    [job.batchlet('a', ok).flow('f', (flow) => flow.batchlet('a', ok)), /duplicate id "a"/],
    [job.batchlet('a', ok, { timout: '1s' }), /"timout" is unknown in step "a". Did you mean "timeout"/],
    [job.batchlet('a', ok, { timeout: 'soon' }), /must be a duration/],
    [job.batchlet('a', ok, { on: { X: { end: true, fail: true } } }), /must be a step's name, or one of/],
    [job.batchlet('a', ok, { on: { X: { end: false } } }), /must be text/],
    [job.batchlet('a', reader), /is csvReader, which is a reader/],
    [job.batchlet('a', { ref: 'Missing' }), /"Missing" is not a class/],
    [job.batchlet('a', ok, { partition: {} }), /exactly one of partitions, plan and mapper/],
    [job.flow('f', (flow) => void flow.batchlet('a', ok)), /must return them/],
    [job.flow('f', (flow) => (flow.batchlet('a', ok), flow.batchlet('b', ok))), /added to flow "f", but are no part/],
    [job.batchlet('a', { ref: 'sqlBatchlet', propertes: {} }), /Did you mean "properties"/],
    [job.chunk('a', { reader, writer: nowhere, partition: { partitions: 2 } }), /would read all the same items/],
    [job.chunk('a', { reader, writer: [nowhere, { ...nowhere, when: ok }] }), /is written { when/],
    [job.chunk('a', { reader }), /a:writer is missing/],
    [job.chunk('a', { reader, writer: nowhere, skip: [Error] }), /skip of step "a" must be an object/],
    [job.chunk('a', { reader, writer: nowhere, skip: { on: [Date] } }), /no class which extends Error/],
    [job.chunk('a', { reader: csvReader({ pth: 'a' } as never), writer: nowhere }), /Did you mean "path"/],
    [job.chunk('a', { reader: numbers(1), writer: nowhere, partition: { partitions: 2 } }), /partitions would share/],
    [defineJob({ parameters: { token: { type: 'text', default: 'abc' } } }).batchlet('a', ok), /is a secret/],
    [
      defineJob({ parameters: { n: { type: 'integer' } } }).batchlet('a', ok, {
        startLimit: { parameter: 'm' as never },
      }),
      /"m"/,
    ],
  ])('refuses mistake %#', async (faulty, message) => {
    const { problems } = await verdictOn(faulty);
    expect(problems.map((problem) => problem.message).join('\n')).toMatch(message);
  });

  test('warns of a step that was added to a job and dropped', async () => {
    const kept = defineJob().batchlet('a', ok);
    kept.batchlet('b', ok);
    expect(await verdictOn(kept)).toMatchObject({ valid: true, warnings: [{ code: 'JSL_IGNORED' }] });
    expect((await (await lab(kept)).run()).warnings).toMatchObject([{ code: 'JSL_IGNORED' }]);
  });

  test('does not warn of a job that another of its runtime builds on', async () => {
    const short = defineJob().batchlet('a', ok);
    const { jobs } = await openProject({ projectDir: tempFolder(), jobs: { short, long: short.batchlet('b', ok) } });
    expect(await jobs.validate([])).toMatchObject([{ warnings: [] }, { warnings: [] }]);
  });

  test('refuses a jobs option that holds no jobs', async () => {
    for (const jobs of [defineJob(), { a: {} }, { 'a/b': defineJob() }]) {
      await expect(openProject({ projectDir: tempFolder(), jobs: jobs as never })).rejects.toMatchObject({
        code: 'INVALID_SETTING',
      });
    }
  });
});

test("the test kit fakes a typed job's artifacts by place and by name, and runs one step", async () => {
  const job = defineJob()
    .batchlet('first', () => Promise.reject(new Error('not this one')))
    .chunk('load', {
      reader: () => csvReader<number>({ path: 'absent.csv' }),
      processor: (n) => n * 2,
      writer: () => csvWriter({ path: 'never.csv' }),
    });
  const writer = fakeWriter();
  const fakes = { 'load:reader': fakeReader([1, 2]), csvWriter: writer };
  const kit = await createTestRuntime({ projectDir: tempFolder(), database: databaseUrl, jobs: { job }, fakes });
  onTestFinished(kit.close);
  expect((await kit.runStep('job', 'load')).batchStatus).toBe('COMPLETED');
  expect(writer.items).toEqual([2, 4]);
});
