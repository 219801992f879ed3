import type { ArtifactContext } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { failing, jobLab, listeners, numbers } from '../job-lab.js';

const batchletStep = (id: string, more = '', attributes = '') =>
  `<step id="${id}" ${attributes}><batchlet ref="doubting"/>${more}</step>`;
const chunkStep = '<step id="load"><chunk item-count="2"><reader ref="reader"/><writer ref="writer"/></chunk></step>';
const doubting = (process: (context: ArtifactContext) => void) => ({
  doubting: (context: ArtifactContext) => ({ process: () => process(context) }),
});

describe('context.warn', () => {
  test('keeps each warning of a step once, with its origin, and the job completes', async () => {
    const lab = await jobLab(listeners('listener') + batchletStep('a', '', 'next="b"') + batchletStep('b'), {
      listener: ({ warn }) => ({ afterJob: () => warn('LATE', 'at the end \0 ☃') }),
      ...doubting(({ warn }) => {
        warn('GUESS', 'a guess', { source: 'in.csv', line: 3 });
        warn('GUESS', 'a guess', { source: 'in.csv', line: 3 });
      }),
    });
    const { executionId, batchStatus, warnings } = await lab.run();
    const guess = { code: 'GUESS', message: 'a guess', executionId, partition: null, source: 'in.csv', line: 3 };
    expect(batchStatus).toBe('COMPLETED');
    expect(warnings).toEqual([
      { ...guess, stepName: 'a' },
      { ...guess, stepName: 'b' },
      { ...guess, code: 'LATE', message: 'at the end \0 ☃', stepName: null, source: null, line: null },
    ]);
    expect((await lab.operator.listExecutions({ limit: 1 }))[0]?.warnings).toEqual(warnings);
  });

  test('keeps one of the equal warnings of partitions', async () => {
    const lab = await jobLab(
      batchletStep('a', '<partition><plan partitions="3"/></partition>'),
      doubting(({ warn, step }) => {
        warn('SAME', 'in all');
        warn('OWN', `in ${step.partition}`);
      }),
    );
    const { warnings } = await lab.run();
    expect(warnings.map(({ message }) => message).sort()).toEqual(['in 0', 'in 1', 'in 2', 'in all']);
    expect(warnings.find(({ message }) => message === 'in 2')?.partition).toBe(2);
  });

  test('a flood of one code leaves room for others, and says that some are left out', async () => {
    const lab = await jobLab(
      batchletStep('a'),
      doubting(({ warn }) => {
        for (let line = 1; line <= 1000; line++) warn('FLOOD', 'again', { line });
        for (let kind = 1; kind <= 1000; kind++) warn(`KIND_${kind}`, 'other');
      }),
    );
    const codes = (await lab.run()).warnings.map(({ code }) => code);
    expect(codes.slice(0, 22)).toEqual([...Array(20).fill('FLOOD'), 'TOO_MANY_WARNINGS', 'KIND_1']);
    expect(codes).toHaveLength(101);
  });

  test('masks a secret before it cuts the text', async () => {
    const lab = await jobLab(
      batchletStep('a'),
      doubting(({ warn, job: { parameters } }) =>
        warn('LEAK', `${'x'.repeat(1990)}${parameters.password}${'y'.repeat(50)}`, { source: parameters.password }),
      ),
    );
    const { warnings } = await lab.run({ password: 'hunter2-hunter2-hunter2' });
    expect(warnings).toHaveLength(1);
    expect(JSON.stringify(warnings)).not.toContain('hunter');
  });

  test('is stored before the chunk that it is about commits', async () => {
    const seen: number[] = [];
    const lab = await jobLab(chunkStep, {
      reader: ({ warn }) => numbers(4, (n) => n === 2 && warn('GUESS', 'item 2')),
      writer: ({ job }) => ({
        writeItems: async () => void seen.push((await lab.operator.getJobExecution(job.executionId)).warnings.length),
      }),
    });
    await lab.run();
    expect(seen[1]).toBe(1);
  });

  test.each([
    ['keeps the warnings about rows that it kept', 3, ['GUESS']],
    ['drops the warnings of an attempt that kept nothing', 1, []],
  ])('a restart %s', async (_name, failAt, codes) => {
    const fail = failing(Error);
    const lab = await jobLab(chunkStep, {
      reader: ({ warn, job }) => {
        if (job.parameters.doubt) warn('GUESS', 'a guess');
        return numbers(4, (n) => n === failAt && fail());
      },
      writer: () => ({ writeItems() {} }),
    });
    const first = await lab.run({ doubt: 'yes' });
    expect(first).toMatchObject({ batchStatus: 'FAILED', warnings: [{ code: 'GUESS' }] });
    const second = await lab.rerun(first);
    expect(second.batchStatus).toBe('COMPLETED');
    expect(second.warnings.map(({ code }) => code)).toEqual(codes);
  });
});
