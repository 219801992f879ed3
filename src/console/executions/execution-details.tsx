import type { VNode } from 'preact';
import type { ApiExecutionJob } from '../../model/api-types.js';
import { isRunning } from '../../model/executions/batch-status.js';
import type { Execution } from '../api/types.js';
import type { Resource } from '../api/use-resource.js';
import { formatCount } from '../format/amounts.js';
import { JobXml } from '../jobs/job-xml.js';
import { Tabs } from '../parts/layout.js';
import { Loaded } from '../parts/loaded.js';
import { href, useRoute } from '../shell/route.js';
import { ExecutionTable, setAsideCount, stepsOfRun } from './execution-table.js';
import { Logs } from './logs.js';
import { MetricsTable } from './metrics-table.js';
import { Rejects } from './rejects.js';

interface ExecutionDetailsProps {
  execution: Execution;
  attempts: readonly Execution[];
  job: Resource<ApiExecutionJob>;
}

/** The tabs under an execution's graph. */
export function ExecutionDetails({ execution, attempts, job }: ExecutionDetailsProps): VNode {
  const { executionId } = execution;
  const running = isRunning(execution.batchStatus);
  const metrics = { name: 'metrics', label: 'Metrics', count: 0, content: <MetricsTable execution={execution} /> };
  const panels = [
    metrics,
    { name: 'logs', label: 'Logs', count: 0, content: <Logs executionId={executionId} running={running} /> },
    {
      name: 'rejects',
      label: 'Rejects',
      count: setAsideCount(stepsOfRun(execution)),
      content: <Rejects executionId={executionId} running={running} />,
    },
    {
      name: 'attempts',
      label: 'Attempts',
      count: attempts.length > 1 ? attempts.length : 0,
      content: <ExecutionTable executions={attempts} ofOneJob />,
    },
    {
      name: 'xml',
      label: 'XML',
      count: 0,
      content: <Loaded from={job}>{({ xml }) => <JobXml xml={xml} />}</Loaded>,
    },
  ];
  const chosen = useRoute().query.get('tab');
  const current = panels.find(({ name }) => name === chosen) ?? metrics;
  const tabs = panels.map((panel) => ({
    label: panel.label,
    href: href(['executions', executionId], { tab: panel.name }),
    current: panel === current,
    count: panel.count > 0 ? formatCount(panel.count) : undefined,
  }));
  return (
    <section class="card" aria-label={current.label}>
      <Tabs label="Details" tabs={tabs} />
      {current.content}
    </section>
  );
}
