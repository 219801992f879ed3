import type { VNode } from 'preact';
import { sumMetrics } from '../../model/metrics.js';
import type { Execution, Step } from '../api/types.js';
import { formatCount } from '../format/amounts.js';
import { ExecutionLink } from '../parts/links.js';
import { Table } from '../parts/table.js';
import { Duration, Time } from '../parts/time.js';
import { href } from '../shell/route.js';
import { ExecutionStatus } from './warnings.js';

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

function writtenCell({ steps }: Execution): string | null {
  const { writeCount } = sumMetrics(steps.map(({ metrics }) => metrics));
  return writeCount > 0 ? formatCount(writeCount) : null;
}

function rejectsCell({ steps, executionId }: Execution): VNode | null {
  const count = setAsideCount(steps);
  return count > 0 ? <a href={href(['executions', executionId], { tab: 'rejects' })}>{formatCount(count)}</a> : null;
}
