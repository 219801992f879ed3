import type { VNode } from 'preact';
import type { Preview } from '../api/types.js';
import { Callout } from '../parts/layout.js';
import { Badge } from '../parts/status.js';
import { Distance, Time } from '../parts/time.js';

/** A schedule in plain English, and its coming times with what a business calendar does to them. */
export function NextTimes({ preview: { summary, timezone, times, warnings } }: { preview: Preview }): VNode {
  return (
    <div class="next-times">
      <p class="schedule-summary">{summary}</p>
      {warnings.map((warning) => (
        <Callout tone="warn">{warning}</Callout>
      ))}
      <ol>
        {times.map(({ time, effect, reason }) => (
          <li class={`effect-${effect}`}>
            <Time at={time} zone={timezone} seconds="nonzero" />
            {effect === 'fires' && <Distance to={time} />}
            {effect === 'moved' && <Badge tone="warn">Moved</Badge>}
            {effect === 'skipped' && <Badge icon="skip">Skipped</Badge>}
            {reason && <p class="muted small">{reason}</p>}
          </li>
        ))}
      </ol>
    </div>
  );
}
