import fc from 'fast-check';
import { jobXml, properties } from '../../support/runtime.js';
import { classes, listeners } from '../job-lab.js';

/** What goes wrong with an item, always. artifacts.js acts on these. */
const faultKinds = [
  'readReject',
  'readSkip',
  'processReject',
  'processSkip',
  'processRetry',
  'processRetryInPlace',
  'writeSkip',
  'writeRetry',
] as const;

const limit = (most: number) => fc.option(fc.integer({ min: 0, max: most }), { freq: 2, nil: undefined });
const rarely = fc.integer({ min: 0, max: 5 }).map((n) => n === 0);

const stepShape = fc.record({
  isBatchlet: rarely,
  count: fc.integer({ min: 8, max: 24 }),
  itemCount: fc.integer({ min: 2, max: 5 }),
  faults: fc.array(fc.tuple(fc.integer({ min: 1, max: 24 }), fc.constantFrom(...faultKinds)), {
    minLength: 2,
    maxLength: 7,
  }),
  skipLimit: limit(3),
  retryLimit: fc.constantFrom(0, 1, 2, 3, 10, undefined),
  rejectLimit: limit(8),
  minItems: limit(30),
  partitions: fc.constantFrom(0, 0, 2, 3),
  threads: fc.integer({ min: 1, max: 3 }),
  mayStartAgain: fc.boolean(),
  startsOnce: fc.boolean(),
  goesOnAfterFailure: fc.boolean(),
});
type StepShape = typeof stepShape extends fc.Arbitrary<infer Shape> ? Shape : never;

const jobShape = fc.array(
  fc.record({ steps: fc.array(stepShape, { minLength: 1, maxLength: 2 }), isDecided: fc.boolean() }),
  { minLength: 2, maxLength: 3 },
);

const attribute = (name: string, value: unknown) => (value === undefined ? '' : ` ${name}="${String(value)}"`);

function bodyXml({ isBatchlet, itemCount, skipLimit, retryLimit }: StepShape): string {
  if (isBatchlet) return '<batchlet ref="task"/>';
  return `<chunk item-count="${itemCount}"${attribute('skip-limit', skipLimit)}${attribute('retry-limit', retryLimit)}>
    <reader ref="reader"/><processor ref="processor"/><writer ref="writer"/>
    ${classes('skippable', 'Skippable', 'AbortError')}${classes('retryable', 'Retryable')}${classes('no-rollback', 'InPlace')}
  </chunk>`;
}

function stepXml(id: string, shape: StepShape, next?: string): string {
  const { count, faults, rejectLimit, minItems, partitions, threads } = shape;
  const own = properties({
    count,
    faults: JSON.stringify(Object.fromEntries(faults)),
    'batchwright.rejectLimit': rejectLimit ?? '',
    'batchwright.minItems': (!shape.isBatchlet && minItems) || '',
  });
  const partition = `<partition><plan partitions="${partitions}" threads="${threads}"/>
    <collector ref="collector"/><analyzer ref="analyzer"/><reducer ref="reducer"/></partition>`;
  return `<step id="${id}" allow-start-if-complete="${shape.mayStartAgain}" start-limit="${Number(shape.startsOnce)}"${attribute('next', next)}>
    ${own}${listeners('stepListener')}${bodyXml(shape)}${partitions > 0 ? partition : ''}
    ${next && shape.goesOnAfterFailure ? `<next on="FAILED*" to="${next}"/>` : ''}
  </step>`;
}

/** Jobs of two or three stages, each a step or a split, and perhaps a decision after it. */
export function generatedJobs(seed: number, count: number): Record<string, string> {
  const jobs = fc.sample(jobShape, { seed, numRuns: count, unbiased: true }).map((stages, number) => {
    const elements = stages.map(({ steps, isDecided }, at) => {
      const following = at + 1 < stages.length ? `stage${at + 1}` : undefined;
      const next = isDecided ? `decision${at}` : following;
      const flows = steps.map(
        (shape, flow) => `<flow id="flow${at}-${flow}">${stepXml(`step${at}-${flow}`, shape)}</flow>`,
      );
      const work =
        steps.length > 1
          ? `<split id="stage${at}"${attribute('next', next)}>${flows.join('')}</split>`
          : stepXml(`stage${at}`, steps[0]!, next);
      const onward = following ? `<next on="*" to="${following}"/>` : '<end on="*"/>';
      const decision = `<decision id="decision${at}" ref="decider"><fail on="DIRTY*"/>${onward}</decision>`;
      return isDecided ? work + decision : work;
    });
    return [`job${number}`, jobXml(`job${number}`, listeners('jobListener') + elements.join('\n'))];
  });
  return Object.fromEntries(jobs);
}
