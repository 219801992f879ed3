import type { VNode } from 'preact';
import type { Execution } from '../api/types.js';
import { counted } from '../format/amounts.js';
import { Callout } from '../parts/layout.js';
import { Badge, Status } from '../parts/status.js';

type Warning = Execution['warnings'][number];

const shownAtFirst = 5;

/** An execution's status, and beside it the number of its warnings. */
export function ExecutionStatus({ of: { batchStatus, warnings } }: { of: Execution }): VNode {
  return (
    <>
      <Status of={batchStatus} />
      {warnings.length > 0 && (
        <Badge tone="warn" icon="warning">
          {counted(warnings.length, 'warning')}
        </Badge>
      )}
    </>
  );
}

export function Warnings({ execution: { warnings, executionId } }: { execution: Execution }): VNode | null {
  if (warnings.length === 0) return null;
  const entries = warnings.map((warning, index) => (
    <div key={index} class="warning">
      <p class="message">{warning.message}</p>
      <p class="muted small message">{placeOf(warning, executionId)}</p>
    </div>
  ));
  return (
    <Callout tone="warn">
      <strong>{counted(warnings.length, 'warning')}</strong>
      {entries.slice(0, shownAtFirst)}
      {entries.length > shownAtFirst && (
        <details>
          <summary>{entries.length - shownAtFirst} more</summary>
          {entries.slice(shownAtFirst)}
        </details>
      )}
    </Callout>
  );
}

function placeOf({ code, source, line, stepName, partition, executionId }: Warning, shownId: number): string {
  return [
    code,
    [source, line !== null && `line ${line}`].filter(Boolean).join(', '),
    stepName !== null && `step ${stepName}${partition === null ? '' : `[${partition}]`}`,
    executionId !== shownId && `execution #${executionId}`,
  ]
    .filter(Boolean)
    .join(' · ');
}
