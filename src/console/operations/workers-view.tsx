import type { VNode } from 'preact';
import { api } from '../api/request.js';
import type { Worker } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { counted } from '../format/amounts.js';
import { Callout, Empty, Page } from '../parts/layout.js';
import { ExecutionLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';
import { Badge } from '../parts/status.js';
import { Table } from '../parts/table.js';
import { Distance, Time } from '../parts/time.js';

export function WorkersView(): VNode {
  const workers = useResource<Worker[]>(api(['workers']), {
    isBusy: (all) => all.some(({ running }) => running.length > 0),
  });
  return (
    <Page title="Workers">
      <Loaded from={workers}>
        {(rows) => (
          <>
            {!rows.some(({ alive, kind }) => alive && kind === 'worker') && (
              <Callout tone="bad">
                No worker is alive, so queued jobs wait and no timer fires. Start one with{' '}
                <code>batchwright worker</code>.
              </Callout>
            )}
            <div class="card">{rows.length > 0 ? <WorkerTable workers={rows} /> : <Empty title="No workers" />}</div>
          </>
        )}
      </Loaded>
    </Page>
  );
}

function WorkerTable({ workers }: { workers: readonly Worker[] }): VNode {
  return (
    <Table
      label="Workers"
      rows={workers}
      rowKey={({ workerId }) => workerId}
      columns={[
        { title: 'Worker', kind: 'lead', cell: nameCell },
        { title: 'State', kind: 'badge', cell: stateCell },
        { title: 'Running', kind: 'text', cell: runningCell },
        { title: 'Slots', kind: 'number', cell: ({ concurrency }) => concurrency },
        {
          title: 'Has',
          kind: 'text',
          cell: ({ jobs }) => <span title={jobs.join('\n')}>{counted(jobs.length, 'job')}</span>,
        },
        { title: 'Started', kind: 'text', cell: ({ startTime }) => <Time at={startTime} /> },
        { title: 'Last heartbeat', kind: 'number', cell: ({ lastHeartbeat }) => <Distance to={lastHeartbeat} /> },
      ]}
    />
  );
}

function nameCell({ workerId, host, pid, kind }: Worker): VNode {
  return (
    <>
      {workerId}
      <p class="muted small">
        {kind === 'foreground' ? 'Foreground run' : 'Process'} {pid} on {host}
      </p>
    </>
  );
}

function stateCell({ alive, draining }: Worker): VNode {
  if (!alive)
    return (
      <Badge tone="bad" icon="cross">
        Lost
      </Badge>
    );
  return draining ? (
    <Badge tone="warn" icon="stop">
      Shutting down
    </Badge>
  ) : (
    <Badge tone="good" icon="check">
      Alive
    </Badge>
  );
}

function runningCell({ running }: Worker): VNode | VNode[] {
  if (running.length === 0) return <span class="muted">Nothing</span>;
  const executions = new Map(running.map(({ executionId, jobName }) => [executionId, jobName]));
  return [...executions].map(([id, job]) => {
    const runs = running.filter(({ executionId }) => executionId === id);
    const steps = new Set(runs.flatMap(({ stepName }) => stepName ?? []));
    const partitions = runs.filter(({ partition }) => partition !== null).length;
    return (
      <p key={id}>
        <ExecutionLink id={id} job={job} />{' '}
        <span class="muted">
          {[...steps].join(', ')} {partitions > 0 && `(${counted(partitions, 'partition')})`}
        </span>
      </p>
    );
  });
}
