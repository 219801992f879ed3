import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { sumMetrics } from '../../model/executions/metrics.js';
import { attemptsBeforePartition, attemptsBeforeStep } from '../../repository/executions/counted-attempts.js';
import type { StepRun } from './step-run.js';

/** At the end of the input: throws if more of it was rejected than `batchwright.rejectPercent` allows. */
export async function checkRejectPercent({ step, scope, context, ownership, setAside }: StepRun): Promise<void> {
  const { rejectPercent } = step.settings;
  if (rejectPercent === undefined) return;
  const attemptsBefore = context.partition === null ? attemptsBeforeStep : attemptsBeforePartition;
  const earlier = await scope.persistently(() => attemptsBefore(scope.services.store, ownership.id));
  const kept = earlier.filter(({ isKept }) => isKept).map(({ metrics }) => metrics);
  const { readCount, rejectCount } = sumMetrics([...kept, context.metrics]);
  if (rejectCount * 100 <= readCount * rejectPercent) return;
  const [one] = setAside.pending;
  const where = one?.line ? ` (${one.source ?? 'line'}:${one.line})` : '';
  const message =
    `${rejectCount} of ${readCount} records were rejected, and this step's batchwright.rejectPercent is ${rejectPercent}. ` +
    `${one ? `One of them${where}: ${one.error.message} ` : ''}Correct the input or raise the limit, then restart.`;
  throw fatal(new BatchRuntimeError('REJECT_PERCENT', message));
}
