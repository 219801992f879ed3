import type { VNode } from 'preact';
import type { CheckResult } from '../../model/health.js';
import { api } from '../api/request.js';
import { useResource } from '../api/use-resource.js';
import { Callout } from '../parts/layout.js';
import { TimerLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';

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
          {problems.map(({ message, timerId }) => (
            <Callout tone="bad">
              {message}{' '}
              {timerId && (
                <>
                  See <TimerLink id={timerId} />.
                </>
              )}
            </Callout>
          ))}
        </>
      )}
    </Loaded>
  );
}
