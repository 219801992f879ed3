import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Metrics } from '../../model/executions/metrics.js';
import type { Execution, Step } from '../api/types.js';
import { formatCount } from '../format/amounts.js';
import { Checkbox } from '../parts/fields.js';
import { Empty } from '../parts/layout.js';
import { Status } from '../parts/status.js';
import { Table, type Column } from '../parts/table.js';
import { customExitStatus } from './execution-table.js';

type Row = Pick<Step, 'batchStatus' | 'exitStatus' | 'metrics' | 'error'> & { key: string; name: VNode | string };

const titles: Record<keyof Metrics, string> = {
  readCount: 'Read',
  writeCount: 'Written',
  filterCount: 'Filtered',
  rejectCount: 'Rejected',
  readSkipCount: 'Read skips',
  processSkipCount: 'Process skips',
  writeSkipCount: 'Write skips',
  commitCount: 'Commits',
  rollbackCount: 'Rollbacks',
};

const metricColumns = Object.entries(titles).map(([name, title]): Column<Row> => ({
  title,
  kind: 'number',
  cell: ({ metrics }) => metrics[name as keyof Metrics] > 0 && formatCount(metrics[name as keyof Metrics]),
}));

export function MetricsTable({ execution }: { execution: Execution }): VNode {
  const { wholeRun } = execution;
  const [onlyOwn, setOnlyOwn] = useState(false);
  const steps = wholeRun && !onlyOwn ? wholeRun.steps : execution.steps;
  const hasPartitions = steps.some(({ partitions }) => partitions.length > 0);
  const [withPartitions, setWithPartitions] = useState(false);
  if (steps.length === 0 && !wholeRun) return <Empty title="No step has started" />;
  const rows = steps.flatMap((step): Row[] => [
    { ...step, key: String(step.stepExecutionId), name: step.stepName },
    ...(withPartitions ? step.partitions : []).map((run, index) => ({
      ...run,
      key: `${step.stepExecutionId}/${index}`,
      name: <span class="indented muted">partition {run.partition}</span>,
    })),
  ]);
  return (
    <>
      {(hasPartitions || wholeRun) && (
        <div class="toolbar">
          {hasPartitions && <Checkbox label="Show partitions" value={withPartitions} onChange={setWithPartitions} />}
          {wholeRun && (
            <Checkbox
              label={`Only this execution, not the whole run (${wholeRun.executionIds.map((id) => `#${id}`).join(', ')})`}
              value={onlyOwn}
              onChange={setOnlyOwn}
            />
          )}
        </div>
      )}
      <Table
        label="Metrics"
        rows={rows}
        rowKey={({ key }) => key}
        columns={[
          { title: 'Step', kind: 'lead', cell: ({ name }) => name },
          { title: 'Status', kind: 'badge', cell: statusCell },
          ...metricColumns,
        ]}
      />
    </>
  );
}

function statusCell(row: Row): VNode {
  const note = row.error?.message ?? customExitStatus(row) ?? undefined;
  return (
    <span class="inline">
      <Status of={row.batchStatus} />
      <span class="muted small cut" title={note}>
        {note}
      </span>
    </span>
  );
}
