import type { ComponentChildren, VNode } from 'preact';
import { runningStatuses } from '../../model/executions/batch-status.js';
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

interface ListCardProps<Item> {
  title: string;
  items: Item[];
  /** What stands in place of an empty list. */
  empty: VNode;
  /** Whether the server left some out. */
  cut: boolean;
  /** The address of the whole list. */
  all: string;
  compact?: boolean;
  children: (item: Item) => VNode;
}

function ListCard<Item>({ title, items, empty, cut, all, compact, children }: ListCardProps<Item>): VNode {
  return (
    <Card title={title}>
      {items.length === 0 && empty}
      <ul class={compact ? 'entries compact' : 'entries'}>{items.slice(0, shown).map(children)}</ul>
      {(items.length > shown || cut) && (
        <a class="more" href={all}>
          {items.length - shown}
          {cut && '+'} more
        </a>
      )}
    </Card>
  );
}

function EntryTitle({ when, children }: { when: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <div class="entry-title">
      {children}
      <span class="muted small">{when}</span>
    </div>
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
        <EntryTitle when={when}>
          <ExecutionLink id={execution.executionId} job={execution.jobXmlName} />
          <Status of={execution.batchStatus} />
        </EntryTitle>
        {children}
      </div>
      {action}
    </li>
  );
}

export function Unfinished({ overview: { failed, stopped, more } }: Props): VNode {
  return (
    <ListCard
      title={stopped.length > 0 ? 'Failed or stopped' : 'Failed'}
      items={[...failed, ...stopped]}
      empty={<Empty title="No open failures">A failure stays here until it is restarted or abandoned.</Empty>}
      cut={more.failed || more.stopped}
      all={href(['executions'], { status: 'FAILED,STOPPED', latest: true })}
    >
      {(execution) => (
        <ExecutionEntry
          key={execution.executionId}
          execution={execution}
          when={<Time at={execution.endTime} />}
          action={<RestartButton execution={execution} />}
        >
          <p class="muted clamp">{causeOf(execution)}</p>
        </ExecutionEntry>
      )}
    </ListCard>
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
    <ListCard
      title="Running now"
      items={executions}
      empty={<Empty title="Nothing is running" />}
      cut={more.running}
      all={href(['executions'], { status: runningStatuses.join() })}
    >
      {(execution) => (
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
      )}
    </ListCard>
  );
}

export function DidNotRun({ overview: { didNotRun, more } }: Props): VNode {
  return (
    <ListCard
      title="Did not run as planned"
      items={didNotRun}
      empty={<Empty title="Nothing was missed, skipped or late" />}
      cut={more.didNotRun}
      all={href(['ledger'], { show: 'troubled' })}
    >
      {(occurrence) => (
        <li key={occurrence.occurrenceId}>
          <div>
            <EntryTitle when={<Time at={occurrence.scheduledTime} />}>
              <TimerLink id={occurrence.timerId} />
              <Outcome of={occurrence} />
            </EntryTitle>
            <p class="muted clamp">{explanationOf(occurrence)}</p>
          </div>
        </li>
      )}
    </ListCard>
  );
}

export function DueNext({ overview: { upcoming, more } }: Props): VNode {
  const empty = (
    <Empty title="Nothing is scheduled">
      A <a href={href(['timers'])}>timer</a> runs a job at set times.
    </Empty>
  );
  return (
    <ListCard title="Due next" items={upcoming} empty={empty} cut={more.upcoming} all={href(['timers'])} compact>
      {({ id, nextTimeout }) => (
        <li key={id}>
          <EntryTitle when={<Time at={nextTimeout} />}>
            <TimerLink id={id} />
          </EntryTitle>
          {nextTimeout && <Distance to={nextTimeout} />}
        </li>
      )}
    </ListCard>
  );
}
