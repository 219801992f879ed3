import type { VNode } from 'preact';
import type { CheckResult, HealthProblem } from '../../model/monitoring/health.js';
import { api } from '../api/request.js';
import { useResource } from '../api/use-resource.js';
import { Callout } from '../parts/layout.js';
import { TimerLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';
import { href } from '../shell/route.js';

/** What `batchwright check` finds at this moment. */
export function Checks(): VNode {
  return (
    <Loaded from={useResource<CheckResult>(api(['check']))}>
      {({ ok, problems }) => (
        <>
          {ok && (
            <Callout tone="good">
              Every check passes: a worker is alive, no timer is overdue, and no alert is stuck.
            </Callout>
          )}
          <HealthProblems of={problems} />
        </>
      )}
    </Loaded>
  );
}

export function HealthProblems({
  of,
  atMost = Infinity,
}: {
  of: readonly HealthProblem[];
  atMost?: number;
}): VNode | null {
  if (of.length === 0) return null;
  return (
    <Callout tone="bad">
      <ul class="problems">
        {of.slice(0, atMost).map(({ message, timerId }) => (
          <li>
            {message}{' '}
            {timerId && (
              <>
                See <TimerLink id={timerId} />.
              </>
            )}
          </li>
        ))}
        {of.length > atMost && (
          <li>
            <a href={href(['alerts'])}>{of.length - atMost} more</a>
          </li>
        )}
      </ul>
    </Callout>
  );
}
