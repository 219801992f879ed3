import { JobRestartError } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { writeFiles } from '../../support/folder.js';
import { jobXml } from '../../support/runtime.js';
import { forms, jobLab, numbers, statuses, step } from '../job-lab.js';

describe.each(forms)('restart, in $form', ({ jobLab }) => {
  test('passes over completed steps by their earlier exit status, in the same instance', async () => {
    const { run, rerun } = await jobLab(step('a', 'next="c"', '<next on="B" to="b"/>') + step('b') + step('c'));
    const first = await run({ a: 'B', b: 'throw' });
    const second = await rerun(first);
    expect(statuses(second)).toEqual(['b:COMPLETED:COMPLETED']);
    expect(second).toMatchObject({ instanceId: first.instanceId, parameters: {} });
  });

  test('runs a completed step again under allow-start-if-complete', async () => {
    const { run, rerun, calls } = await jobLab(step('a', 'next="b" allow-start-if-complete="true"') + step('b'));
    await rerun(await run({ b: 'throw' }));
    expect(calls).toEqual(['a', 'b']);
  });

  test('fails again on the fail element of a completed step', async () => {
    const { run, rerun, calls } = await jobLab(step('a', '', '<fail on="BAD"/>'));
    expect((await rerun(await run({ a: 'BAD' }))).batchStatus).toBe('FAILED');
    expect(calls).toEqual([]);
  });

  test('fails the job when a step has reached its start-limit, which a parameter may raise', async () => {
    const { run, rerun, calls } = await jobLab(step('a', `start-limit="#{jobParameters['limit']}?:2;"`));
    const third = await rerun(await rerun(await run({ a: 'throw' }), { a: 'throw' }));
    expect(third).toMatchObject({ batchStatus: 'FAILED', error: { code: 'START_LIMIT' }, steps: [] });
    expect(calls).toEqual([]);
    expect((await rerun(third, { limit: '3' })).batchStatus).toBe('COMPLETED');
  });

  test('begins at the restart position, for one restart only', async () => {
    const { run, rerun, calls } = await jobLab(
      step('a', 'allow-start-if-complete="true" next="b"', '<stop on="PAUSE" restart="c"/>') +
        step('b', 'next="c"') +
        step('c'),
    );
    const second = await rerun(await run({ a: 'PAUSE' }), { c: 'throw' });
    expect(calls).toEqual(['c']);
    await rerun(second);
    expect(calls).toEqual(['a', 'b', 'c']);
  });

  test('counts passing a completed step twice as a loop', async () => {
    const { run, rerun } = await jobLab(step('a', 'next="b"') + step('b', '', '<next on="BACK" to="a"/>'));
    expect((await rerun(await run({ b: 'throw' }), { b: 'BACK' })).error?.code).toBe('LOOP');
  });

  test('is refused under restartable="false"', async () => {
    const { run, rerun } = await jobLab(step('a'), {}, { attributes: 'restartable="false"' });
    await expect(rerun(await run({ a: 'throw' }))).rejects.toThrow(JobRestartError);
  });

  test('gives back persistent user data of every supported type, also after a failure', async () => {
    const data = {
      when: new Date(5),
      big: 2n ** 70n,
      bytes: new Uint8Array([0, 255]),
      map: new Map([[{ key: 1 }, new Set([NaN, -0.5])]]),
      $: "it's a \\ and a \0 and \ud800",
      list: [undefined, null],
    };
    const seen: unknown[] = [];
    const { run, rerun } = await jobLab('<step id="a"><batchlet ref="keep"/></step>', {
      keep: ({ step }) => ({
        process() {
          seen.push(step.persistentUserData);
          step.persistentUserData = data;
          if (seen.length === 1) throw new Error('later');
        },
      }),
    });
    const second = await rerun(await run());
    expect(seen).toStrictEqual([null, data]);
    expect(second.steps[0].persistentUserData).toStrictEqual(data);
    expect(JSON.stringify(second)).not.toContain('persistentUserData');
  });

  test('fails a step whose persistent user data cannot be stored', async () => {
    const { run } = await jobLab('<step id="a"><batchlet ref="keep"/></step>', {
      keep: ({ step }) => ({ process: () => void (step.persistentUserData = { callback() {} }) }),
    });
    expect(await run()).toMatchObject({ batchStatus: 'FAILED', error: { code: 'NOT_SERIALIZABLE' } });
  });
});

test('runs the job file as it is now, and each execution keeps the XML that it ran', async () => {
  const { run, rerun, calls, projectDir, operator } = await jobLab(step('a'));
  const first = await run({ a: 'throw' });
  writeFiles(projectDir, { 'jobs/job.xml': jobXml('job', step('a', 'next="added"') + step('added')) });
  const second = await rerun(first);
  expect(calls).toEqual(['a', 'added']);
  expect((await operator.getJobXml(first.executionId)).xml).not.toContain('added');
  expect((await operator.getJobXml(second.executionId)).xml).toContain('added');
});

test('warns when a step that had written items has been renamed, and not of one that had written none', async () => {
  const body = (id: string) =>
    `<step id="${id}" next="${id}2"><chunk><reader ref="r"/><writer ref="w"/></chunk></step>${step(`${id}2`)}`;
  const { run, rerun, projectDir } = await jobLab(body('a'), { r: () => numbers(1), w: () => ({ writeItems() {} }) });
  const second = await rerun(await run({ a2: 'throw' }), { a2: 'throw' });
  expect(second.warnings).toEqual([]);
  writeFiles(projectDir, { 'jobs/job.xml': jobXml('job', body('b')) });
  expect((await rerun(second)).warnings.filter(({ code }) => code === 'STEP_MISSING')).toMatchObject([
    { message: expect.stringContaining('Step "a" had written') },
  ]);
});

describe('a step whose partitions are edited before its restart', () => {
  const body = (partitions?: number) =>
    `<step id="a"><chunk item-count="2"><reader ref="r"/><writer ref="w"/></chunk>
     ${partitions ? `<partition><plan partitions="${partitions}" threads="1"/></partition>` : ''}</step>`;

  /** Each partition writes 1 to 4, and at first fails at `failAt`. */
  async function failedWith(partitions: number | undefined, failAt: number) {
    const written: number[] = [];
    const { run, rerun, projectDir } = await jobLab(body(partitions), {
      r: () => numbers(4),
      w: ({ job }) => ({
        writeItems(items: number[]) {
          if (items.includes(Number(job.parameters.failAt))) throw new Error('down');
          written.push(...items);
        },
      }),
    });
    let last = await run({ failAt: String(failAt) });
    async function restartWith(now: number | undefined) {
      writeFiles(projectDir, { 'jobs/job.xml': jobXml('job', body(now)) });
      return (last = await rerun(last));
    }
    return { written, restartWith };
  }

  test.each([
    { before: undefined, after: 1 },
    { before: 1, after: undefined },
  ])('is refused from $before to $after, and goes on when the edit is undone', async ({ before, after }) => {
    const { written, restartWith } = await failedWith(before, 3);
    expect(await restartWith(after)).toMatchObject({ batchStatus: 'FAILED', error: { code: 'STEP_CHANGED' } });
    expect((await restartWith(before)).batchStatus).toBe('COMPLETED');
    expect(written).toEqual([1, 2, 3, 4]);
  });

  test('may gain partitions if it had committed nothing', async () => {
    const { written, restartWith } = await failedWith(undefined, 1);
    expect((await restartWith(1)).batchStatus).toBe('COMPLETED');
    expect(written).toEqual([1, 2, 3, 4]);
  });

  test('keeps their number, with a warning', async () => {
    const { restartWith } = await failedWith(1, 3);
    expect((await restartWith(2)).warnings).toMatchObject([{ code: 'PARTITIONS_KEPT' }]);
  });
});
