import type { VNode } from 'preact';
import { sumMetrics } from '../../model/executions/metrics.js';
import type { Execution, Step } from '../api/types.js';
import { formatCount } from '../format/amounts.js';
import { ExecutionLink } from '../parts/links.js';
import { Table } from '../parts/table.js';
import { Duration, Time } from '../parts/time.js';
import { href } from '../shell/route.js';
import { ExecutionStatus } from './warnings.js';

/** An execution's steps, with what the interrupted executions before it did. */
export function stepsOfRun({ wholeRun, steps }: Execution): Step[] {
  return wholeRun?.steps ?? steps;
}

/** How many records the steps rejected or skipped. */
export function setAsideCount(steps: readonly Pick<Step, 'metrics'>[]): number {
  const sum = sumMetrics(steps.map(({ metrics }) => metrics));
  return sum.rejectCount + sum.readSkipCount + sum.processSkipCount + sum.writeSkipCount;
}

/** The exit status, when it says more than the batch status does. */
export function customExitStatus({ exitStatus, batchStatus }: Pick<Step, 'exitStatus' | 'batchStatus'>): string | null {
  return exitStatus === batchStatus ? null : exitStatus;
}

export function ExecutionTable({
  executions,
  ofOneJob,
}: {
  executions: readonly Execution[];
  ofOneJob?: boolean;
}): VNode {
  return (
    <Table
      label="Executions"
      rows={executions}
      rowKey={({ executionId }) => executionId}
      columns={[
        {
          title: 'Execution',
          kind: 'lead',
          cell: (row) => <ExecutionLink id={row.executionId} job={ofOneJob ? undefined : row.jobXmlName} />,
        },
        {
          title: 'Status',
          kind: 'badge',
          cell: (row) => (
            <span class="inline">
              <ExecutionStatus of={row} />
              <span class="muted small cut">{customExitStatus(row)}</span>
            </span>
          ),
        },
        { title: 'Started', cell: (row) => <Time at={row.startTime ?? row.createTime} /> },
        { title: 'Duration', kind: 'number', cell: (row) => <Duration of={row} /> },
        { title: 'Written', kind: 'number', cell: writtenCell },
        { title: 'Rejects', kind: 'number', cell: rejectsCell },
        {
          title: 'Started by',
          kind: 'text',
          cell: (row) => row.startedBy && <span class="muted">{row.startedBy}</span>,
        },
      ]}
    />
  );
}

function writtenCell(execution: Execution): string | null {
  const { writeCount } = sumMetrics(stepsOfRun(execution).map(({ metrics }) => metrics));
  return writeCount > 0 ? formatCount(writeCount) : null;
}

function rejectsCell(execution: Execution): VNode | null {
  const { executionId } = execution;
  const count = setAsideCount(stepsOfRun(execution));
  return count > 0 ? <a href={href(['executions', executionId], { tab: 'rejects' })}>{formatCount(count)}</a> : null;
}
