import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { sumMetrics } from '../../model/executions/metrics.js';
import type { CountedAttempt } from '../../repository/executions/counted-attempts.js';
import type { StepRun } from './step-run.js';

/** Throws if the step, with what its other attempts have read, falls short of its `batchwright.minItems`. */
export function checkMinItems(
  { step, scope }: StepRun,
  others: readonly CountedAttempt[],
  { readCount = 0, source }: { readCount?: number; source?: string } = {},
): void {
  const { minItems = 0 } = step.settings;
  const total = readCount + sumMetrics(others.filter(({ isKept }) => isKept).map(({ metrics }) => metrics)).readCount;
  if (total >= minItems) return;
  const read = `${total} ${total === 1 ? 'item' : 'items'}${typeof source === 'string' ? ` from ${source}` : ''}`;
  const message =
    `${scope.facts.file}:${step.line}: step "${step.id}" read ${read}, but its batchwright.minItems is ${minItems}. ` +
    'Check that the input is whole, or lower the setting.';
  throw fatal(new BatchRuntimeError('TOO_FEW_ITEMS', message));
}
