import type { VNode } from 'preact';
import type { OccurrenceOutcome } from '../../model/timers/timer-occurrence.js';
import type { Occurrence } from '../api/types.js';
import { formatCount, formatDuration } from '../format/amounts.js';
import { Badge, type Look } from '../parts/status.js';

const looks: Record<OccurrenceOutcome, Look> = {
  fired: { tone: 'quiet', icon: 'play', label: 'Fired' },
  missed: { tone: 'warn', icon: 'warning', label: 'Missed' },
  skipped: { tone: 'warn', icon: 'skip', label: 'Skipped' },
  failed: { tone: 'bad', icon: 'cross', label: 'Failed' },
  waiting: { tone: 'busy', icon: 'clock', label: 'Waiting' },
};

/** Less than this is the ordinary delay of a worker, and not worth a mention. */
const notableLateness = 5000;

export function Outcome({ of: { outcome, count, deadlineMissed } }: { of: Occurrence }): VNode {
  const { label, ...look } = looks[outcome];
  return (
    <span class="inline">
      {!(deadlineMissed && outcome === 'fired') && (
        <Badge {...look}>
          {label}
          {count > 1 && ` ×${formatCount(count)}`}
        </Badge>
      )}
      {deadlineMissed && (
        <Badge tone="bad" icon="clock">
          Deadline missed
        </Badge>
      )}
    </span>
  );
}

/** Whatever sets an occurrence apart from one that simply fired on time. */
export function explanationOf({ reason, cause, by, lateness, attempts }: Occurrence): string {
  const causes = {
    schedule: null,
    manual: 'fired by hand',
    backfill: 'backfilled',
    dependency: 'after other jobs',
    file: null,
  };
  const isLate = cause === 'schedule' && lateness !== null && lateness > notableLateness;
  const text = [
    reason,
    causes[cause] && `${causes[cause]}${by ? ` (${by})` : ''}`,
    isLate && !reason?.includes('late by') && `${formatDuration(lateness)} late`,
    attempts > 1 && `${attempts} attempts`,
  ]
    .filter(Boolean)
    .join('; ');
  return text.charAt(0).toUpperCase() + text.slice(1);
}
