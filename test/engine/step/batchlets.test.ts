import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { properties } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { failing, jobLab, listeners, sequence, spy, statuses, step } from '../job-lab.js';

const work = (inside = '', after = '') => `<step id="work" ${after}>${inside}<batchlet ref="work"/></step>`;

describe('job and step listeners', () => {
  const lab = (broken?: string) =>
    jobLab(listeners('one', 'two') + work(listeners('one', 'two')), (calls) => {
      const listener = (name: string) => () =>
        spy(
          calls,
          name,
          Object.fromEntries(
            ['beforeJob', 'afterJob', 'beforeStep', 'afterStep'].map((method) => [
              method,
              failing(Error, Number(`${name}.${method}` === broken)),
            ]),
          ),
        );
      return {
        one: listener('one'),
        two: listener('two'),
        work: () => spy(calls, '', { process: failing(Error, Number(broken === 'process')) }),
      };
    });
  const all = `one.beforeJob two.beforeJob one.beforeStep two.beforeStep process one.afterStep two.afterStep one.afterJob two.afterJob`;

  test('run around the job and the batchlet', async () => {
    const { run, calls } = await lab();
    expect((await run()).batchStatus).toBe('COMPLETED');
    expect(calls).toEqual(sequence(all));
  });

  test.each([
    ['one.beforeJob', [], 'one.beforeJob one.afterJob two.afterJob'],
    [
      'one.beforeStep',
      ['FAILED'],
      'one.beforeJob two.beforeJob one.beforeStep one.afterStep two.afterStep one.afterJob two.afterJob',
    ],
    ['process', ['FAILED'], all],
    ['one.afterStep', ['FAILED'], all],
    ['one.afterJob', ['COMPLETED'], all],
  ])('fail the job, and still clean up, when %s throws', async (broken, steps, expected) => {
    const { run, calls } = await lab(broken);
    const execution = await run();
    expect(execution).toMatchObject({ batchStatus: 'FAILED', exitStatus: 'FAILED', error: { message: 'on purpose' } });
    expect(execution.steps.map(({ batchStatus }) => batchStatus)).toEqual(steps);
    expect(calls).toEqual(sequence(expected));
  });

  test('are one instance for each reference, kept for their scope', async () => {
    const { run, calls } = await jobLab(work(listeners('counter', 'counter')), (calls) => ({
      work: () => ({ process() {} }),
      counter: () => {
        let count = 0;
        return { beforeStep: () => count++, afterStep: () => calls.push(`count ${count}`) };
      },
    }));
    await run();
    expect(calls).toEqual(['count 1', 'count 1']);
  });
});

describe('contexts', () => {
  test('hold the ids, the properties of their own scope, and no exit status at first', async () => {
    let seen;
    const { run } = await jobLab(
      `${properties({ level: 'job' })}<step id="work">${properties({ level: 'step' })}
         <batchlet ref="work">${properties({ own: "#{jobProperties['level']}-#{systemProperties['site']}" })}</batchlet></step>`,
      {
        work: ({ job, step, properties }) => ({
          process: () =>
            void (seen = {
              job: { ...job, batchStatus: job.batchStatus },
              step: { ...step, batchStatus: step.batchStatus },
              properties,
            }),
        }),
      },
      { systemProperties: { site: 'north' } },
    );
    const { executionId, instanceId, steps } = await run();
    const fresh = { batchStatus: 'STARTED', exitStatus: null, transientUserData: null };
    expect(seen).toMatchObject({
      job: { ...fresh, jobName: 'job', executionId, instanceId, properties: { level: 'job' } },
      step: {
        ...fresh,
        stepName: 'work',
        stepExecutionId: steps[0].stepExecutionId,
        properties: { level: 'step' },
        exception: null,
      },
    });
    expect(seen.properties).toEqual({ own: 'step-north' });
  });

  test("keep the job's transient data across steps, and a step's within it", async () => {
    const { run } = await jobLab(`${work('', 'next="again"')}<step id="again"><batchlet ref="work"/></step>`, {
      work: ({ job, step }) => ({
        process() {
          const before = `${job.transientUserData}/${step.transientUserData}`;
          job.transientUserData = step.transientUserData = 'set';
          return before;
        },
      }),
    });
    expect(statuses(await run())).toEqual(['work:COMPLETED:null/null', 'again:COMPLETED:set/null']);
  });

  test('show the error and the status to afterStep, which may set the exit status that transitions see', async () => {
    const { run } = await jobLab(
      `<step id="work">${listeners('map')}<batchlet ref="work"/><end on="FAILED:on purpose" exit-status="HANDLED"/></step>`,
      {
        work: () => ({ process: failing(Error) }),
        map: ({ step }) => ({ afterStep: () => (step.exitStatus = `${step.batchStatus}:${step.exception?.message}`) }),
      },
    );
    expect(await run()).toMatchObject({ batchStatus: 'COMPLETED', exitStatus: 'HANDLED' });
  });

  test('let the last to set an exit status decide, and a set one stand over a returned one', async () => {
    const { run } = await jobLab(
      `${listeners('last')}<step id="work"><batchlet ref="work"/><end on="*" exit-status="ELEMENT"/></step>`,
      {
        work: ({ job, step }) => ({ process: () => ((job.exitStatus = step.exitStatus = 'SET'), 'RETURNED') }),
        last: ({ job }) => ({ afterJob: () => (job.exitStatus += '+LISTENER') }),
      },
    );
    expect(await run()).toMatchObject({ exitStatus: 'ELEMENT+LISTENER', steps: [{ exitStatus: 'SET' }] });
  });

  test('read typed properties, and name the file and the property when one is wrong', async () => {
    const { run } = await jobLab(
      `<step id="work"><batchlet ref="work">${properties({ size: "#{jobParameters['size']}", wait: '1m30s', dry: 'TRUE' })}</batchlet></step>`,
      {
        work: ({ property }) => ({
          process: () =>
            [
              property.number('size'),
              property.duration('wait'),
              property.boolean('dry'),
              property.integer('absent', 7),
            ].join(),
        }),
      },
    );
    expect((await run({ size: '1.5' })).steps[0].exitStatus).toBe('1.5,90000,true,7');
    expect((await run({ size: 'big' })).error?.message).toMatch(
      /^jobs\/job.xml:1: work: property "size" is "big", but must be a number/,
    );
    expect((await run()).error?.message).toContain('property "size" is required');
  });
});

describe('a batchlet', () => {
  test('is stopped through stop() and its signal, and no later step runs', async () => {
    const { start, operator, calls } = await jobLab(work(listeners('after'), 'next="b"') + step('b'), (calls) => ({
      work: ({ signal, job, step }) => ({
        process: () => (calls.push('process'), sleep(60_000, undefined, { signal })),
        stop: () => calls.push(`stop ${job.batchStatus} ${step.batchStatus}`),
      }),
      after: () => spy(calls, '', ['afterStep']),
    }));
    const id = await start();
    await until(() => calls.length);
    await operator.stop(id);
    const execution = await operator.waitFor(id);
    expect(execution).toMatchObject({ batchStatus: 'STOPPED', exitStatus: 'STOPPED', error: null, interruption: null });
    expect(statuses(execution)).toEqual(['work:STOPPED:STOPPED']);
    expect(calls).toEqual(['process', 'stop STOPPING STOPPING', 'afterStep']);
  });

  test('leaves the job STOPPING until it returns', async () => {
    let finish: (status: string) => void;
    const { start, operator } = await jobLab(work(), {
      work: () => ({ process: () => new Promise((resolve) => (finish = resolve)) }),
    });
    const id = await start();
    await until(() => finish);
    await operator.stop(id);
    expect(await operator.getJobExecution(id)).toMatchObject({
      batchStatus: 'STOPPING',
      steps: [{ batchStatus: 'STOPPING' }],
    });
    finish('LATE');
    expect(statuses(await operator.waitFor(id))).toEqual(['work:STOPPED:LATE']);
  });

  test('fails with a clear error when it lacks process, or throws what is no error', async () => {
    const { run } = await jobLab(work(), {
      work: ({ job }) => (job.parameters.text ? { process: () => Promise.reject('text') } : {}),
    });
    expect((await run()).error?.message).toContain('jobs/job.xml:1: work has no process() method');
    expect((await run({ text: 'yes' })).error).toMatchObject({ name: 'Error', message: 'text' });
  });

  test('commits each statement by itself, and a transaction as a whole', async () => {
    const table = uniqueName();
    await query(`create table ${table} (n integer)`);
    const { run } = await jobLab(work(), {
      work: ({ db }) => ({
        async process() {
          await db.query(`insert into ${table} values ($1)`, [1]);
          await db.transaction(async (inner) => {
            await inner.query(`insert into ${table} values (2)`);
            throw new Error('half way');
          });
        },
      }),
    });
    expect((await run()).error?.message).toBe('half way');
    expect(await query(`select n from ${table}`)).toEqual([{ n: 1 }]);
  });

  test('shows its progress while it runs, and has its log lines stored', async () => {
    const { start, operator } = await jobLab(work(), {
      work: ({ progress, log, signal }) => ({
        process() {
          log.info({ file: 'a.csv' }, 'half way');
          progress(5, 20);
          return sleep(60_000, undefined, { signal });
        },
      }),
    });
    const id = await start();
    expect(await until(async () => (await operator.getJobExecution(id)).steps[0]?.progress)).toMatchObject({
      done: 5,
      total: 20,
      percent: 25,
    });
    await operator.stop(id);
    await operator.waitFor(id);
    expect(await operator.getLogs(id)).toMatchObject([
      { level: 'info', stepName: 'work', message: 'half way', fields: { file: 'a.csv' } },
    ]);
  });

  test('has no more than 10,000 log lines stored, and a last one that says so', async () => {
    const { run, operator } = await jobLab(work(), {
      work: ({ log }) => ({
        process: () => Array.from({ length: 10_050 }).forEach((_, n) => log.info(`line ${n + 1}`)),
      }),
    });
    const tail = await operator.getLogs((await run()).executionId, { after: 9999 });
    expect(tail.map(({ message }) => message)).toEqual([
      'line 10000',
      expect.stringContaining('Only the first 10000 lines'),
    ]);
  });
});
