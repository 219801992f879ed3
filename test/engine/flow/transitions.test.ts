import { describe, expect, test } from 'vitest';
import { forms, jobLab, statuses, step } from '../job-lab.js';

describe.each(forms)('transitions, in $form', ({ jobLab }) => {
  test('begins at the first element and follows next attributes', async () => {
    const { run, calls } = await jobLab(step('a', 'next="c"') + step('b') + step('c', 'next="b"') + step('never'));
    expect(await run()).toMatchObject({ batchStatus: 'COMPLETED', exitStatus: 'COMPLETED' });
    expect(calls).toEqual(['a', 'c', 'b']);
  });

  test('takes the first transition element that matches, before the next attribute', async () => {
    const { run } = await jobLab(
      step('a', 'next="d"', '<next on="RC?" to="b"/><next on="R*" to="c"/><end on="RC1"/>') +
        step('b') +
        step('c') +
        step('d'),
    );
    const second = async (a: string) => (await run({ a })).steps[1].stepName;
    expect([await second('RC1'), await second('RC10'), await second('rc1')]).toEqual(['b', 'c', 'd']);
  });

  test('ends the job by end, fail and stop, and leaves the status of the step alone', async () => {
    const { run } = await jobLab(
      step(
        'a',
        'next="b"',
        '<end on="E" exit-status="EARLY"/><fail on="F" exit-status="BAD"/><fail on="G"/><stop on="S"/>',
      ) + step('b'),
    );
    for (const [a, batchStatus, exitStatus] of [
      ['E', 'COMPLETED', 'EARLY'],
      ['F', 'FAILED', 'BAD'],
      ['G', 'FAILED', 'FAILED'],
      ['S', 'STOPPED', 'STOPPED'],
    ]) {
      const execution = await run({ a });
      expect(execution).toMatchObject({ batchStatus, exitStatus });
      expect(statuses(execution)).toEqual([`a:COMPLETED:${a}`]);
    }
  });

  test('fails the job on an unhandled error, without following the next attribute', async () => {
    const { run } = await jobLab(step('a', 'next="b"', '<next on="OTHER" to="b"/>') + step('b'));
    const execution = await run({ a: 'throw' });
    expect(execution).toMatchObject({ batchStatus: 'FAILED', exitStatus: 'FAILED', error: { message: 'a broke' } });
    expect(statuses(execution)).toEqual(['a:FAILED:FAILED']);
  });

  test('goes on past a failed step when a transition matches its exit status', async () => {
    const { run } = await jobLab(step('a', '', '<next on="FAILED" to="mend"/>') + step('mend'));
    const execution = await run({ a: 'throw' });
    expect(execution).toMatchObject({ batchStatus: 'COMPLETED', error: null });
    expect(statuses(execution)).toEqual(['a:FAILED:FAILED', 'mend:COMPLETED:COMPLETED']);
  });

  test("does not take an artifact's error with the code TIMEOUT for a timeout of the job", async () => {
    const { run } = await jobLab('<step id="a"><batchlet ref="late"/></step>', {
      late: () => ({ process: () => Promise.reject(Object.assign(new Error('no answer'), { code: 'TIMEOUT' })) }),
    });
    expect(await run()).toMatchObject({ batchStatus: 'FAILED', interruption: null });
  });

  test('completes when no transition matches and there is no next attribute', async () => {
    const { run } = await jobLab(step('a', '', '<fail on="BAD"/>'));
    expect((await run()).batchStatus).toBe('COMPLETED');
  });

  test('fails a loop only when it is taken', async () => {
    const { run, calls } = await jobLab(step('a', 'next="b"') + step('b', '', '<next on="AGAIN" to="a"/>'));
    expect(await run({ b: 'AGAIN' })).toMatchObject({ batchStatus: 'FAILED', error: { code: 'LOOP' } });
    expect(calls).toEqual(['a', 'b']);
    expect((await run()).batchStatus).toBe('COMPLETED');
  });
});

describe.each(forms)('flows, in $form', ({ jobLab }) => {
  test('goes on by the flow when its last element ends, through nested flows', async () => {
    const { run, calls } = await jobLab(
      `<flow id="outer" next="d">${step('a', 'next="inner"')}<flow id="inner" next="c">${step('b')}</flow>${step('c')}</flow>${step('d')}`,
    );
    expect((await run()).batchStatus).toBe('COMPLETED');
    expect(calls).toEqual(['a', 'b', 'c', 'd']);
  });

  test("matches a flow's transitions against the exit status of its last element", async () => {
    const { run, calls } = await jobLab(
      `<flow id="f" next="b">${step('a')}<next on="X" to="c"/></flow>${step('b')}${step('c')}`,
    );
    await run({ a: 'X' });
    expect(calls).toEqual(['a', 'c']);
  });

  test('ends the whole job from within a flow', async () => {
    const { run, calls } = await jobLab(
      `<flow id="f" next="b">${step('a', '', '<end on="DONE" exit-status="EARLY"/>')}<next on="FAILED" to="b"/></flow>${step('b')}`,
    );
    expect(await run({ a: 'DONE' })).toMatchObject({ batchStatus: 'COMPLETED', exitStatus: 'EARLY' });
    expect((await run({ a: 'throw' })).batchStatus).toBe('FAILED');
    expect(calls).toEqual(['a', 'a']);
  });
});

test.each(['', '<step id="a"/>', '<flow id="f"/>', '<split id="s"/>'])(
  'fails a job with nothing to run: %s',
  async (body) => {
    const { run } = await jobLab(body);
    expect(await run()).toMatchObject({ batchStatus: 'FAILED', error: { code: 'NOTHING_TO_RUN' } });
  },
);
