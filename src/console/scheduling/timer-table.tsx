import type { VNode } from 'preact';
import type { Timer } from '../api/types.js';
import { JobLink, TimerLink } from '../parts/links.js';
import { Badge } from '../parts/status.js';
import { Table } from '../parts/table.js';
import { Distance, Time } from '../parts/time.js';

export function TimerTable({ timers }: { timers: readonly Timer[] }): VNode {
  return (
    <Table
      label="Timers"
      rows={timers}
      rowKey={({ id }) => id}
      columns={[
        {
          title: 'Timer',
          kind: 'lead',
          cell: ({ id, description }) => (
            <>
              <TimerLink id={id} />
              <p class="muted small clamp">{description}</p>
            </>
          ),
        },
        { title: 'State', kind: 'badge', cell: (timer) => <TimerState of={timer} /> },
        { title: 'Runs', kind: 'text', cell: (timer) => <Target of={timer} /> },
        { title: 'Schedule', kind: 'text', cell: ({ summary }) => summary },
        { title: 'Next', cell: nextCell },
      ]}
    />
  );
}

function nextCell({ nextTimeout }: Timer): VNode | null {
  if (!nextTimeout) return null;
  return (
    <>
      <Time at={nextTimeout} seconds="nonzero" />
      <p class="muted small">
        <Distance to={nextTimeout} />
      </p>
    </>
  );
}

export function isHeld({ schedule }: Timer): boolean {
  return [schedule].flat().some(({ held }) => held);
}

export function filePatternOf({ schedule }: Timer): string | undefined {
  return [schedule].flat()[0]?.onFile;
}

export function TimerState({ of: timer }: { of: Timer }): VNode {
  if (timer.problem)
    return (
      <Badge tone="bad" icon="warning">
        Cannot fire
      </Badge>
    );
  if (timer.paused)
    return (
      <Badge tone="warn" icon="pause">
        Paused
      </Badge>
    );
  if (timer.nextTimeout)
    return (
      <Badge tone="good" icon="clock">
        Scheduled
      </Badge>
    );
  return <Badge icon="circle">{isHeld(timer) ? 'Held' : 'Waiting'}</Badge>;
}

export function Target({ of: { job, callback, method, event } }: { of: Timer }): VNode {
  if (job) return <JobLink name={job} />;
  return <>{callback ? `${callback}.${method ?? 'timeout'}()` : `event ${event}`}</>;
}
