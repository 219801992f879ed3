import type { ComponentChildren, VNode } from 'preact';
import type { Execution, Overview } from '../api/types.js';
import { RestartButton, StopButton } from '../executions/execution-actions.js';
import { StepProgress } from '../executions/step-progress.js';
import { Card, Empty } from '../parts/layout.js';
import { ExecutionLink, TimerLink } from '../parts/links.js';
import { Status } from '../parts/status.js';
import { Distance, Duration, Time } from '../parts/time.js';
import { href } from '../shell/route.js';
import { explanationOf, Outcome } from '../scheduling/outcome.js';

type Props = { overview: Overview };

/** Keeps a bad night from pushing the other cards out of sight. Each card links to its whole list. */
const shown = 5;

function More({ count, cut, address }: { count: number; cut: boolean; address: string }): VNode | null {
  if (count <= shown && !cut) return null;
  return (
    <a class="more" href={address}>
      {count - shown}
      {cut && '+'} more
    </a>
  );
}

interface ExecutionEntryProps {
  execution: Execution;
  when: ComponentChildren;
  action: VNode;
  children: ComponentChildren;
}

function ExecutionEntry({ execution, when, action, children }: ExecutionEntryProps): VNode {
  return (
    <li>
      <div>
        <div class="entry-title">
          <ExecutionLink id={execution.executionId} job={execution.jobXmlName} />
          <Status of={execution.batchStatus} />
          <span class="muted small">{when}</span>
        </div>
        {children}
      </div>
      {action}
    </li>
  );
}

export function Unfinished({ overview: { failed, stopped, more } }: Props): VNode {
  const executions = [...failed, ...stopped];
  return (
    <Card title={stopped.length > 0 ? 'Failed or stopped' : 'Failed'}>
      {executions.length === 0 && (
        <Empty title="No open failures">A failure stays here until it is restarted or abandoned.</Empty>
      )}
      <ul class="entries">
        {executions.slice(0, shown).map((execution) => (
          <ExecutionEntry
            key={execution.executionId}
            execution={execution}
            when={<Time at={execution.endTime} />}
            action={<RestartButton execution={execution} />}
          >
            <p class="muted clamp">{causeOf(execution)}</p>
          </ExecutionEntry>
        ))}
      </ul>
      <More
        count={executions.length}
        cut={more.failed || more.stopped}
        address={href(['executions'], { status: 'FAILED,STOPPED', latest: true })}
      />
    </Card>
  );
}

function causeOf({ steps, batchStatus, error, stoppedBy, exitStatus }: Execution): string {
  const step = steps.findLast((candidate) => candidate.batchStatus === batchStatus);
  const cause = error?.message ?? (stoppedBy ? `stopped by ${stoppedBy}` : `exit status ${exitStatus}`);
  return step ? `${step.stepName}: ${cause}` : cause;
}

export function RunningNow({ overview: { running, more } }: Props): VNode {
  // The oldest are at work, and the newest wait behind them.
  const executions = running.toReversed();
  return (
    <Card title="Running now">
      {running.length === 0 && <Empty title="Nothing is running" />}
      <ul class="entries">
        {executions.slice(0, shown).map((execution) => (
          <ExecutionEntry
            key={execution.executionId}
            execution={execution}
            when={
              execution.startTime && (
                <>
                  for <Duration of={execution} />
                </>
              )
            }
            action={<StopButton execution={execution} />}
          >
            <StepProgress execution={execution} />
          </ExecutionEntry>
        ))}
      </ul>
      <More
        count={running.length}
        cut={more.running}
        address={href(['executions'], { status: 'STARTING,STARTED,STOPPING' })}
      />
    </Card>
  );
}

export function DidNotRun({ overview: { didNotRun, more } }: Props): VNode {
  return (
    <Card title="Did not run as planned">
      {didNotRun.length === 0 && <Empty title="Nothing was missed, skipped or late" />}
      <ul class="entries">
        {didNotRun.slice(0, shown).map((occurrence) => (
          <li key={occurrence.occurrenceId}>
            <div>
              <div class="entry-title">
                <TimerLink id={occurrence.timerId} />
                <Outcome of={occurrence} />
                <span class="muted small">
                  <Time at={occurrence.scheduledTime} />
                </span>
              </div>
              <p class="muted clamp">{explanationOf(occurrence)}</p>
            </div>
          </li>
        ))}
      </ul>
      <More count={didNotRun.length} cut={more.didNotRun} address={href(['ledger'], { show: 'troubled' })} />
    </Card>
  );
}

export function DueNext({ overview: { upcoming, more } }: Props): VNode {
  return (
    <Card title="Due next">
      {upcoming.length === 0 && (
        <Empty title="Nothing is scheduled">
          A <a href={href(['timers'])}>timer</a> runs a job at set times.
        </Empty>
      )}
      <ul class="entries compact">
        {upcoming.slice(0, shown).map(({ id, nextTimeout }) => (
          <li key={id}>
            <div class="entry-title">
              <TimerLink id={id} />
              <span class="muted small">
                <Time at={nextTimeout} />
              </span>
            </div>
            {nextTimeout && <Distance to={nextTimeout} />}
          </li>
        ))}
      </ul>
      <More count={upcoming.length} cut={more.upcoming} address={href(['timers'])} />
    </Card>
  );
}
