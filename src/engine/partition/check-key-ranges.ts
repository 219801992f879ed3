import { isDeepStrictEqual } from 'node:util';
import type { PartitionPlan } from '../../artifacts/interfaces/partition-artifacts.js';
import { findStep } from '../../jsl/inspection/job-elements.js';
import type { Properties } from '../../jsl/job.js';
import { faultAt } from '../execution/fault-at.js';
import type { StepRun } from '../step/step-run.js';

/**
 * A `postgresReader` that is not told an end of `keyRangeMapper`'s range reads the rows of other partitions too. What
 * a typed job makes of the plan is known only to its code.
 */
export function checkKeyRanges({ scope, step }: StepRun, { partitionProperties }: PartitionPlan): void {
  const reader = step.chunk?.reader;
  const boundary = partitionProperties?.[0]?.to;
  if (scope.isTyped || step.partition?.mapper?.ref !== 'keyRangeMapper' || reader?.ref !== 'postgresReader') return;
  if (typeof boundary !== 'string' || boundary === '') return;
  const readerGiven = (properties: Properties): Properties | undefined =>
    findStep(scope.resolve({ stepId: step.id, properties }), step.id)?.chunk?.reader.properties;
  const bounded = ['from', 'to'].map((end) => ({ end, properties: readerGiven({ [end]: boundary }) }));
  // Last, since the scope keeps the partition's properties that it was last resolved with.
  const unbounded = readerGiven({});
  const { end } = bounded.find(({ properties }) => isDeepStrictEqual(properties, unbounded)) ?? {};
  if (end === undefined) return;
  const message = `the partitions would read the same rows. Give the reader the property "${end}", with the value #{partitionPlan['${end}']}.`;
  throw faultAt(scope, reader, 'INVALID_PLAN', message);
}
