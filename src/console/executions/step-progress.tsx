import type { VNode } from 'preact';
import { isRunning } from '../../model/executions/batch-status.js';
import type { Execution, Step } from '../api/types.js';
import { formatCount, formatRate, formatSeconds } from '../format/amounts.js';

/** A bar for each step that is at work, with its rate and the time left. */
export function StepProgress({ execution }: { execution: Execution }): VNode {
  if (!execution.startTime) return <p class="muted">Waiting for a worker that has this job and a free slot.</p>;
  return (
    <>
      {execution.steps
        .filter(({ batchStatus }) => isRunning(batchStatus))
        .map((step) => (
          <Bar key={step.stepExecutionId} step={step} />
        ))}
    </>
  );
}

function Bar({ step }: { step: Step }): VNode {
  const percent = step.progress?.percent ?? undefined;
  const secondsLeft = step.progress?.secondsLeft ?? null;
  return (
    <div class="progress">
      <div class="progress-text">
        <span>
          {step.stepName} <span class="muted number">{amountsOf(step).join(' · ')}</span>
        </span>
        {secondsLeft !== null && <span class="number">{formatSeconds(secondsLeft)} left</span>}
      </div>
      <div class="bar" role="progressbar" aria-label={step.stepName} aria-valuenow={percent}>
        {percent === undefined ? <i class="unknown" /> : <i style={{ width: `${percent}%` }} />}
      </div>
    </div>
  );
}

function amountsOf({ progress, metrics: { readCount } }: Step): string[] {
  const { percent = null, rate = null, done = 0 } = progress ?? {};
  return [
    percent !== null && `${Math.floor(percent)}%`,
    readCount > 0 ? `${formatCount(readCount)} read` : done > 0 && `${formatCount(done)} done`,
    rate !== null && formatRate(rate),
  ].filter((amount) => amount !== false);
}
