import { describe, expect, it } from 'vitest';
import { stepsOf } from '../../src/jsl/inspection/job-elements.js';
import { problemsOf } from '../support/problems-of.js';
import { chunkStep, job, parameter, properties, resolve, step, wholeJob, work } from './job-xml.js';

const firstStep = (xml: string) => stepsOf(resolve(xml))[0];

describe('a resolved job', () => {
  it('holds everything that its file says', () => {
    const ref = (name: string) => ({ ref: name });
    expect(resolve(wholeJob, { path: 'in.csv' })).toMatchObject({
      id: 'j',
      file: 'j.xml',
      listeners: [{ ref: 'JobListener', line: 3 }],
      elements: [
        {
          kind: 'step',
          id: 'load',
          line: 4,
          next: 'fan',
          startLimit: 3,
          allowStartIfComplete: true,
          listeners: [ref('StepListener')],
          chunk: {
            reader: { ref: 'R', properties: { path: 'in.csv' } },
            processor: ref('P'),
            writer: ref('W'),
            checkpointAlgorithm: ref('Algorithm'),
            skipLimit: 50,
            retryLimit: 2,
            skippable: { include: ['Error'], exclude: ['TypeError'] },
            retryable: { include: ['code:40001'], exclude: [] },
            noRollback: { include: [], exclude: [] },
          },
          partition: { mapper: ref('Mapper'), collector: ref('C'), analyzer: ref('A'), reducer: ref('Reducer') },
          transitions: [{ kind: 'stop', on: 'WAIT', exitStatus: 'WAITING', restart: 'fan' }],
        },
        {
          kind: 'split',
          next: 'decide',
          flows: [{ id: 'left', elements: [{ id: 'inner' }], transitions: [{ kind: 'fail' }] }],
        },
        {
          kind: 'decision',
          decider: ref('Decider'),
          transitions: [
            { kind: 'next', to: 'load' },
            { kind: 'end', on: '*' },
          ],
        },
      ],
    });
  });

  it("has the specification's default for an attribute that is absent or resolves to nothing", () => {
    const none = parameter('none');
    const resolved = resolve(job(chunkStep(`skip-limit="${none}"`)).replace('id="s"', `id="s" next="${none}"`));
    expect(resolved.restartable).toBe(true);
    expect(resolved.elements[0]).toMatchObject({
      next: undefined,
      startLimit: 0,
      allowStartIfComplete: false,
      chunk: { itemCount: 10, timeLimit: 0, skipLimit: Infinity, retryLimit: Infinity },
    });
  });

  it('ignores what its checkpoint policy does not use', () => {
    const algorithm = '<checkpoint-algorithm ref="A"/>';
    expect(firstStep(job(chunkStep('item-count="3"', algorithm)))?.chunk).toMatchObject({
      itemCount: 3,
      checkpointAlgorithm: undefined,
    });
    expect(
      firstStep(job(chunkStep('checkpoint-policy="custom" item-count="0"', algorithm)))?.chunk?.checkpointAlgorithm
        ?.ref,
    ).toBe('A');
  });

  it("files a plan's properties under their partition numbers", () => {
    const plan =
      properties({ n: `${parameter('n')}?:two;` }, 'partition="2"') + properties({ n: 'zero' }, 'partition="0"');
    const xml = job(step('s', '', `<partition><plan partitions="3" threads="2">${plan}</plan></partition>`));
    expect(firstStep(xml)?.partition?.plan).toEqual({
      partitions: 3,
      threads: 2,
      partitionProperties: [{ n: 'zero' }, undefined, { n: 'two' }],
    });
    expect(firstStep(job(step('s', '', '<partition/>')))?.partition?.plan).toMatchObject({ partitions: 1, threads: 0 });
  });
});

describe('settings', () => {
  const settings = (values: Record<string, string>) =>
    properties(Object.fromEntries(Object.entries(values).map(([name, value]) => [`batchwright.${name}`, value])));

  it('are read from the properties of the job', () => {
    const values = {
      timeout: '1h',
      timeoutGrace: '2s',
      recovery: 'manual',
      concurrency: '2',
      expectedDuration: '1m',
      secrets: 'a, b,',
    };
    expect(resolve(job(settings(values))).settings).toEqual({
      timeout: 3_600_000,
      timeoutGrace: 2000,
      recovery: 'manual',
      concurrency: 2,
      expectedDuration: 60_000,
      secrets: ['a', 'b'],
    });
  });

  it.each([
    ['256', 256],
    ['256m', 256],
    ['64 MiB', 64],
    ['1.5GB', 1536],
  ])('take the memoryLimit %s, which implies a process', (memoryLimit, megabytes) => {
    expect(resolve(job(settings({ memoryLimit }))).settings).toMatchObject({
      isolation: 'process',
      memoryLimit: megabytes,
    });
  });

  it.each<Record<string, string>>([
    { memoryLimit: '268435456' },
    { memoryLimit: '1MB' },
    { memoryLimit: '1GB', isolation: 'shared' },
  ])('refuse %o', (values) => expect(() => resolve(job(settings(values)))).toThrow('batchwright.memoryLimit'));

  it('are absent when empty', () => {
    expect(resolve(job(settings({ timeout: parameter('t'), recovery: '' }))).settings).toEqual({
      timeoutGrace: 5000,
      recovery: 'auto',
      secrets: [],
    });
  });

  it("of a step fall back on the job's, but for the timeout", () => {
    const xml = job(
      settings({ timeout: '1h', retryDelay: '1s', rejectLimit: '5' }),
      step('a'),
      `<step id="b">${settings({ timeout: '1m', retryDelay: '0s', rejectLimit: '0' })}${work}</step>`,
    );
    expect(stepsOf(resolve(xml)).map((each) => each.settings)).toEqual([
      { retryDelay: 1000, rejectLimit: 5 },
      { timeout: 60_000, retryDelay: 0, rejectLimit: 0 },
    ]);
  });

  it('include the transaction timeout, which 0 turns off', () => {
    const xml = job(
      properties({ 'javax.transaction.global.timeout': '60' }),
      step('a'),
      `<step id="b">${properties({ 'jakarta.transaction.global.timeout': '0' })}${work}</step>`,
    );
    expect(stepsOf(resolve(xml)).map((each) => each.settings.transactionTimeout)).toEqual([60_000, undefined]);
  });

  it.each([
    ['timeout', '30'],
    ['recovery', 'never'],
    ['concurrency', '0'],
    ['rejectLimit', 'few'],
  ])('refuse %s=%s', (name, value) => {
    expect(problemsOf(() => resolve(job(settings({ [name]: value }))))).toMatchObject([
      { line: 2, code: 'JSL_INVALID_VALUE', message: expect.stringContaining(`batchwright.${name}`) },
    ]);
  });
});
