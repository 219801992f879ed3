import type { ComponentChildren, VNode } from 'preact';
import { isRunning } from '../../model/executions/batch-status.js';
import type { OutlineElement } from '../../model/jobs/job-outline.js';
import type { Step } from '../api/types.js';
import { Icon, type IconName } from '../parts/icon.js';
import { statusLooks } from '../parts/status.js';
import { Duration } from '../parts/time.js';

export interface StepRuns {
  steps: readonly Step[];
  /** Newest attempt first. */
  earlierSteps: readonly Step[];
}

interface Appearance {
  look: string;
  icon: IconName;
  detail: ComponentChildren;
  percent?: number | null;
}

/** A step or a decision in the graph. */
export function GraphNode({ element, runs }: { element: OutlineElement; runs: StepRuns | undefined }): VNode {
  const { look, icon, detail, percent } = appearanceOf(element, runs);
  const title = [element.id, kindOf(element), element.refs.join(' → ')].join('\n');
  return (
    <div class={`graph-node node-${element.kind} ${look} ${element.partitioned ? 'partitioned' : ''}`} title={title}>
      <Icon name={icon} />
      <b>{element.id}</b>
      <span>{detail}</span>
      {typeof percent === 'number' && <i style={{ width: `${percent}%` }} />}
    </div>
  );
}

function kindOf({ kind, type, partitioned }: OutlineElement): string {
  return `${partitioned ? 'partitioned ' : ''}${type ?? kind}`;
}

function appearanceOf(element: OutlineElement, runs: StepRuns | undefined): Appearance {
  if (element.kind === 'decision') return { look: '', icon: 'decision', detail: element.refs[0] ?? 'decision' };
  if (!runs) {
    const isChunk = element.type === 'chunk';
    return { look: '', icon: isChunk ? 'list' : 'play', detail: isChunk ? kindOf(element) : element.refs[0] };
  }
  const step = runs.steps.findLast(({ stepName }) => stepName === element.id);
  if (step) {
    const { tone, icon, label } = statusLooks[step.batchStatus];
    const percent = isRunning(step.batchStatus) ? step.progress?.percent : null;
    const amount = typeof percent === 'number' ? `${Math.floor(percent)}%` : <Duration of={step} />;
    return { look: `toned tone-${tone}`, icon, percent, detail: [label, ' ', amount] };
  }
  const earlier = runs.earlierSteps.find(({ stepName }) => stepName === element.id);
  return earlier?.batchStatus === 'COMPLETED'
    ? { look: 'idle tone-good', icon: 'check', detail: 'Completed earlier' }
    : { look: 'idle', icon: 'circle', detail: 'Not run' };
}
