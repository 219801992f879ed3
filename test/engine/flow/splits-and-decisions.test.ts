import type { StepExecution } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { until } from '../../support/until.js';
import { forms, listeners, statuses, step } from '../job-lab.js';

const decision = (id: string, transitions = '') => `<decision id="${id}" ref="names">${transitions}</decision>`;
const names = () => ({ decide: (steps: StepExecution[]) => steps.map(({ stepName }) => stepName).join('+') });
const flow = (id: string, body: string) => `<flow id="${id}">${body}</flow>`;

describe.each(forms)('splits, in $form', ({ jobLab }) => {
  test('runs flows at the same time, each with a job context of its own', async () => {
    const arrived = new Set();
    const meet = (id: string) => flow(`f${id}`, `<step id="${id}"><batchlet ref="meet"/></step>`);
    const { run } = await jobLab(`<split id="s" next="c">${meet('a')}${meet('b')}</split>${step('c')}`, {
      meet: ({ job, step }) => ({
        async process() {
          job.exitStatus = job.transientUserData = step.stepName;
          arrived.add(job);
          await until(() => arrived.size === 2);
          return `${job.jobName}/${job.transientUserData}`;
        },
      }),
    });
    const execution = await run();
    expect(statuses(execution).sort()).toEqual(['a:COMPLETED:job/a', 'b:COMPLETED:job/b', 'c:COMPLETED:COMPLETED']);
    expect(execution.exitStatus).toBe('COMPLETED');
  });

  test('lets the other flows finish, and prefers a failure to a stop and a stop to an end', async () => {
    const ending = (id: string) =>
      flow(
        `f${id}`,
        step(
          id,
          `next="${id}2"`,
          `<end on="E" exit-status="${id}"/><stop on="S" exit-status="${id}"/><fail on="F" exit-status="${id}"/>`,
        ) + step(`${id}2`),
      );
    const { run, calls } = await jobLab(
      `<split id="s" next="after">${ending('a')}${ending('b')}</split>${step('after')}`,
    );
    expect(await run({ a: 'throw' })).toMatchObject({ batchStatus: 'FAILED', error: { message: 'a broke' } });
    expect(calls.sort()).toEqual(['a', 'b', 'b2']);
    expect(await run({ a: 'S', b: 'F' })).toMatchObject({ batchStatus: 'FAILED', exitStatus: 'b' });
    expect(await run({ a: 'E', b: 'S' })).toMatchObject({ batchStatus: 'STOPPED', exitStatus: 'b' });
    expect(await run({ a: 'E' })).toMatchObject({ batchStatus: 'COMPLETED', exitStatus: 'a' });
    expect(calls).not.toContain('after');
  });

  test('restarts only the flows that did not complete', async () => {
    const { run, rerun, calls } = await jobLab(
      `<split id="s" next="c">${flow('fa', step('a'))}${flow('fb', step('b'))}</split>${step('c')}`,
    );
    expect((await rerun(await run({ b: 'throw' }))).batchStatus).toBe('COMPLETED');
    expect(calls).toEqual(['b', 'c']);
  });
});

describe.each(forms)('decisions, in $form', ({ jobLab }) => {
  test("makes the decider's answer the job's exit status, and transitions by it", async () => {
    const { run, calls } = await jobLab(step('a', 'next="d"') + decision('d', '<next on="a" to="b"/>') + step('b'), {
      names,
    });
    expect(await run()).toMatchObject({ batchStatus: 'COMPLETED', exitStatus: 'a' });
    expect(calls).toEqual(['a', 'b']);
  });

  test('passes the last step of a flow, of each flow of a nested split, and the same on to a second decision', async () => {
    const inner = `<split id="inner">${flow('f3', step('c'))}${flow('f4', step('d'))}</split>`;
    const { run } = await jobLab(
      `<flow id="whole" next="d1"><split id="s">${flow('f1', step('a', 'next="b"') + step('b'))}${flow('f2', inner)}</split></flow>` +
        decision('d1', '<next on="b+c+d" to="d2"/><fail on="*"/>') +
        decision('d2'),
      { names },
    );
    expect(await run()).toMatchObject({ batchStatus: 'COMPLETED', exitStatus: 'b+c+d' });
  });

  test('decides again on restart, on a mix of earlier and new step executions', async () => {
    let seen: StepExecution[] = [];
    const { run, rerun } = await jobLab(
      `<split id="s" next="d">${flow('fa', step('a'))}${flow('fb', step('b', 'allow-start-if-complete="true"'))}</split>` +
        decision('d', '<stop on="*"/>'),
      { names: () => ({ decide: (steps: StepExecution[]) => ((seen = steps), 'SEEN') }) },
    );
    const first = await run({ a: 'OLD', b: 'OLD' });
    expect(await rerun(first, { a: 'NEW', b: 'NEW' })).toMatchObject({ batchStatus: 'STOPPED', exitStatus: 'SEEN' });
    expect(seen.map(({ exitStatus }) => exitStatus)).toEqual(['OLD', 'NEW']);
  });

  test("fails the job on a decider's error, which job listeners see", async () => {
    const { run, calls } = await jobLab(
      listeners('watch') + step('a', 'next="d"') + decision('d', '<end on="*"/>'),
      (calls) => ({
        names: () => ({ decide: () => Promise.reject(new Error('undecided')) }),
        watch: ({ job }) => ({ afterJob: () => calls.push(job.batchStatus) }),
      }),
    );
    expect(await run()).toMatchObject({ batchStatus: 'FAILED', error: { message: 'undecided' } });
    expect(calls).toEqual(['a', 'FAILED']);
  });
});
