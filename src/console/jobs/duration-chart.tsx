import type { VNode } from 'preact';
import type { Execution } from '../api/types.js';
import { formatDuration } from '../format/amounts.js';
import { Icon } from '../parts/icon.js';
import { Facts } from '../parts/layout.js';
import { statusLooks } from '../parts/status.js';
import { href } from '../shell/route.js';
import { median } from './usual-volume.js';

/** A bar for each execution that has ended, oldest first. Those that did not complete carry their icon. */
export function DurationChart({ executions }: { executions: readonly Execution[] }): VNode | null {
  const runs = executions
    .toReversed()
    .flatMap(({ executionId, batchStatus, startTime, endTime }) =>
      startTime && endTime ? [{ executionId, batchStatus, duration: Date.parse(endTime) - Date.parse(startTime) }] : [],
    );
  if (runs.length < 2) return null;
  const longest = Math.max(1, ...runs.map(({ duration }) => duration));
  const completed = runs.filter(({ batchStatus }) => batchStatus === 'COMPLETED').map(({ duration }) => duration);
  return (
    <div class="durations">
      <Facts
        strip
        of={{
          Completed: `${completed.length} of ${runs.length}`,
          'Usual duration': completed.length > 0 && formatDuration(median(completed)),
          Longest: formatDuration(longest),
        }}
      />
      <div class="duration-bars" role="group" aria-label="Durations, oldest first">
        {runs.map(({ executionId, batchStatus, duration }) => {
          const { tone, icon, label } = statusLooks[batchStatus];
          const text = `#${executionId}: ${label} after ${formatDuration(duration)}`;
          return (
            // The table below reaches the same executions, with fewer presses of Tab.
            <a
              key={executionId}
              class={`tone-${tone}`}
              href={href(['executions', executionId])}
              title={text}
              aria-label={text}
              tabIndex={-1}
            >
              {batchStatus !== 'COMPLETED' && <Icon name={icon} />}
              <i style={{ height: `${(duration / longest) * 80}%` }} />
            </a>
          );
        })}
      </div>
    </div>
  );
}
