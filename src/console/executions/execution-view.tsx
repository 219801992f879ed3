import type { VNode } from 'preact';
import type { ApiExecutionJob } from '../../model/api-types.js';
import { isRunning } from '../../model/executions/batch-status.js';
import type { Interruption } from '../../model/executions/execution.js';
import { api } from '../api/request.js';
import type { Execution } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { JobGraph } from '../graph/job-graph.js';
import { Callout, Card, Facts, Page } from '../parts/layout.js';
import { ExecutionLink, JobLink, TimerLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';
import { ParameterList } from '../parts/parameters.js';
import { Status } from '../parts/status.js';
import { Duration, Time } from '../parts/time.js';
import { href } from '../shell/route.js';
import { AbandonButton, RestartButton, StopButton } from './execution-actions.js';
import { ExecutionDetails } from './execution-details.js';
import { customExitStatus } from './execution-table.js';
import { StepProgress } from './step-progress.js';
import { Timeline } from './timeline.js';
import { ExecutionStatus, Warnings } from './warnings.js';

const parent = { label: 'Executions', href: href(['executions']) };

const interruptions: Record<Interruption, string> = {
  'worker-lost': 'Its worker was lost.',
  'database-lost': 'It lost its connection to the database.',
  handover: 'Its worker shut down and handed it over.',
  timeout: 'It ran past its timeout.',
};

export function ExecutionView({ id }: { id: string }): VNode {
  const execution = useResource<Execution>(api(['executions', id]), {
    isBusy: ({ batchStatus }) => isRunning(batchStatus),
  });
  const attempts = useResource<Execution[]>(api(['executions', id, 'attempts'])).data ?? [];
  const job = useResource<ApiExecutionJob>(api(['executions', id, 'job']), { fixed: true });
  const { data } = execution;
  const latest = attempts.find(({ executionId }) => executionId > Number(id));
  const earlierSteps = attempts
    .filter(({ executionId }) => executionId < Number(id))
    .flatMap(({ steps }) => steps.toReversed());
  return (
    <Page
      title={`${data?.jobXmlName ?? 'Execution'} #${id}`}
      parent={parent}
      badges={data && <ExecutionStatus of={data} />}
      actions={
        data && (
          <>
            <StopButton execution={data} />
            <AbandonButton execution={data} superseded={Boolean(latest)} />
            <RestartButton execution={data} superseded={Boolean(latest)} look="primary" />
          </>
        )
      }
    >
      <Loaded from={execution}>
        {(current) => (
          <>
            <Sequel execution={current} latest={latest} />
            <Failure execution={current} />
            <Warnings execution={current} />
            <Summary execution={current} />
            <Card title="Steps">
              <Loaded from={job}>
                {({ outline }) =>
                  outline && <JobGraph elements={outline.elements} steps={current.steps} earlierSteps={earlierSteps} />
                }
              </Loaded>
              {current.steps.length > 0 && <Timeline execution={current} />}
            </Card>
            <ExecutionDetails execution={current} attempts={attempts} job={job} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Sequel({
  execution: { interruption, resumedBy },
  latest,
}: {
  execution: Execution;
  latest?: Execution;
}): VNode | null {
  if (!interruption && !latest) return null;
  return (
    <Callout tone={latest ? 'busy' : 'warn'}>
      {interruption && `${interruptions[interruption]} `}
      {latest && (
        <>
          It was {resumedBy ? 'resumed automatically' : 'restarted'}, and the latest attempt is{' '}
          <ExecutionLink id={latest.executionId} /> <Status of={latest.batchStatus} />
        </>
      )}
    </Callout>
  );
}

function Failure({ execution }: { execution: Execution }): VNode | null {
  const step = execution.steps.findLast(({ error }) => error);
  const error = execution.error ?? (execution.batchStatus === 'FAILED' ? step?.error : null);
  if (!error) return null;
  return (
    <Callout tone="bad">
      <strong>
        {error.name}
        {error.code && ` (${error.code})`}
        {step?.error?.message === error.message && ` in step ${step.stepName}`}
      </strong>
      <p class="message">{error.message}</p>
      {error.stack && (
        <details>
          <summary>Stack trace</summary>
          <pre tabIndex={0}>{error.stack}</pre>
        </details>
      )}
    </Callout>
  );
}

function Summary({ execution }: { execution: Execution }): VNode {
  const { startTime, endTime, timerId, parameters } = execution;
  return (
    <section class="card padded" aria-label="Summary">
      <Facts
        strip
        of={{
          Job: <JobLink name={execution.jobXmlName} />,
          [startTime ? 'Started' : 'Queued']: <Time at={startTime ?? execution.createTime} seconds="always" />,
          Ended: endTime && <Time at={endTime} seconds="always" />,
          Duration: startTime && <Duration of={execution} />,
          'Exit status': customExitStatus(execution),
          Timer: timerId && <TimerLink id={timerId} />,
          'Started by': execution.startedBy !== `timer:${timerId}` && execution.startedBy,
          'Stopped by': execution.stoppedBy,
          'Abandoned by': execution.abandonedBy,
          Worker: execution.workerId,
          Parameters: Object.keys(parameters).length > 0 && <ParameterList of={parameters} />,
        }}
      />
      {isRunning(execution.batchStatus) && <StepProgress execution={execution} />}
    </section>
  );
}
