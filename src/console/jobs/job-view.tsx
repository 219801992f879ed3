import type { VNode } from 'preact';
import { api } from '../api/request.js';
import type { Execution, JobDetails } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { ExecutionTable } from '../executions/execution-table.js';
import { someRunning } from '../executions/executions-view.js';
import { JobGraph } from '../graph/job-graph.js';
import { Callout, Card, Empty, Page } from '../parts/layout.js';
import { Loaded, Problems } from '../parts/loaded.js';
import { href } from '../shell/route.js';
import { IfWritable } from '../shell/session.js';
import { TimerTable } from '../scheduling/timer-table.js';
import { DeclaredParameters } from './declared-parameters.js';
import { DurationChart } from './duration-chart.js';
import { JobMarks } from './job-marks.js';
import { JobXml } from './job-xml.js';
import { StartButton } from './start-button.js';
import { Volumes } from './volume-chart.js';

const charted = 40;
const listed = 10;

export function JobView({ name }: { name: string }): VNode {
  const job = useResource<JobDetails>(api(['jobs', name]));
  const { data } = job;
  const actions = data?.outline && (
    <IfWritable>
      <a class="button" href={href(['new-timer'], { job: name })}>
        Schedule
      </a>
      <StartButton job={data} look="primary" />
    </IfWritable>
  );
  return (
    <Page title={name} parent={{ label: 'Jobs', href: href(['jobs']) }} subtitle={data?.file} actions={actions}>
      <Loaded from={job}>
        {({ problems, outline, parameters }) => (
          <>
            {problems.length > 0 && (
              <Callout tone="bad">
                <strong>This job cannot start</strong>
                <Problems of={problems} />
              </Callout>
            )}
            {outline && (
              <Card title="Steps">
                <JobGraph elements={outline.elements} />
              </Card>
            )}
            {parameters.length > 0 && <DeclaredParameters of={parameters} />}
          </>
        )}
      </Loaded>
      {(data ?? job.error) && (
        <>
          <Volumes name={name} />
          <RecentResults name={name} />
          <JobMarks name={name} />
        </>
      )}
      {data && data.timers.length > 0 && (
        <Card title="Timers">
          <TimerTable timers={data.timers} />
        </Card>
      )}
      {data && (
        <details class="card" open={data.problems.length > 0}>
          <summary>Job XML</summary>
          <JobXml xml={data.xml} faultyLines={data.problems.map(({ line }) => line)} />
        </details>
      )}
    </Page>
  );
}

/** Also for a job whose file is gone: its history outlives it. */
function RecentResults({ name }: { name: string }): VNode {
  const executions = useResource<Execution[]>(api(['executions'], { job: name, limit: charted }), {
    isBusy: someRunning,
  });
  return (
    <Card title="Recent results" aside={<a href={href(['executions'], { job: name })}>All executions</a>}>
      <Loaded from={executions}>
        {(rows) =>
          rows.length === 0 ? (
            <Empty title="It has not run yet">Its results and durations will appear here.</Empty>
          ) : (
            <>
              <DurationChart executions={rows} />
              <ExecutionTable executions={rows.slice(0, listed)} ofOneJob />
            </>
          )
        }
      </Loaded>
    </Card>
  );
}
