import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isRunning, type BatchStatus } from '../../model/executions/batch-status.js';
import type { Execution, Step } from '../api/types.js';
import { counted, formatDuration } from '../format/amounts.js';
import { useNow } from '../format/clock.js';
import { StatusIcon, statusLooks } from '../parts/status.js';
import { Duration, type Span } from '../parts/time.js';

type Run = Span & { batchStatus: BatchStatus };

interface Scale {
  start: number;
  length: number;
}

const partitionsAtFirst = 8;
const second = 1000;
const minute = 60 * second;
const hour = 60 * minute;
const day = 24 * hour;
const mostTickSteps = 5;
/** A label further along the axis than this share would stick out of it. */
const lastTickAt = 0.93;
const tickSteps = [
  ...[1, 2, 5].flatMap((count) => [count, 10 * count, 100 * count]),
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * second, count * minute]),
  ...[1, 2, 3, 6, 12, 24].map((count) => count * hour),
].sort((a, b) => a - b);

/** When each step and partition ran, on one axis from the start of the execution. */
export function Timeline({ execution }: { execution: Execution }): VNode {
  const now = useNow(isRunning(execution.batchStatus));
  const start = Date.parse(execution.startTime ?? execution.createTime);
  const length = Math.max(1, (execution.endTime ? Date.parse(execution.endTime) : now) - start);
  const tickStep = tickStepFor(length);
  const ticks = Array.from(
    { length: Math.floor((length * lastTickAt) / tickStep) + 1 },
    (_, index) => index * tickStep,
  );
  return (
    <div class="timeline" style={{ '--tick': `${(tickStep / length) * 100}%` }}>
      <div class="timeline-row timeline-axis" aria-hidden="true">
        <span />
        <div>
          {ticks.map((tick) => (
            <span style={{ left: `${(tick / length) * 100}%` }}>{tick === 0 ? '0' : formatDuration(tick)}</span>
          ))}
        </div>
      </div>
      {execution.steps.map((step) => (
        <StepRows key={step.stepExecutionId} step={step} scale={{ start, length }} />
      ))}
    </div>
  );
}

/** The shortest round step that the axis has room for. Beyond a day, that is whole days. */
function tickStepFor(length: number): number {
  const step = tickSteps.find((candidate) => length / candidate <= mostTickSteps);
  return step ?? Math.ceil(length / (mostTickSteps * day)) * day;
}

function StepRows({ step, scale }: { step: Step; scale: Scale }): VNode {
  const [expanded, setExpanded] = useState(false);
  const attempts = new Map<number, Run[]>();
  for (const run of step.partitions) attempts.set(run.partition, [...(attempts.get(run.partition) ?? []), run]);
  const shown = [...attempts]
    .sort(([a], [b]) => a - b)
    .filter(([, runs], index) => expanded || index < partitionsAtFirst || runs.at(-1)?.batchStatus === 'FAILED');
  return (
    <>
      <Row label={step.stepName} runs={[step]} scale={scale} />
      {shown.map(([partition, runs]) => (
        <Row key={partition} label={`partition ${partition}`} runs={runs} scale={scale} nested />
      ))}
      {shown.length < attempts.size && (
        <button type="button" class="link" onClick={() => setExpanded(true)}>
          Show {counted(attempts.size - shown.length, 'more partition')}
        </button>
      )}
    </>
  );
}

function Row({ label, runs, scale, nested }: { label: string; runs: Run[]; scale: Scale; nested?: boolean }): VNode {
  const last = runs.at(-1);
  const percentAt = (time: string): number =>
    Math.min(100, Math.max(0, ((Date.parse(time) - scale.start) / scale.length) * 100));
  return (
    <div class={nested ? 'timeline-row nested' : 'timeline-row'}>
      <span class="timeline-label">
        {last && <StatusIcon of={last.batchStatus} />}
        <span title={label}>{label}</span>
      </span>
      <div class="timeline-track">
        {runs.map(({ startTime, endTime, batchStatus }) => {
          if (!startTime) return null;
          const from = percentAt(startTime);
          const to = endTime ? percentAt(endTime) : 100;
          const { tone, label: status } = statusLooks[batchStatus];
          return <i class={`tone-${tone}`} title={status} style={{ left: `${from}%`, width: `${to - from}%` }} />;
        })}
      </div>
      {last && <Duration of={last} />}
    </div>
  );
}
