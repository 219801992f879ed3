import type { ChangeSource } from '../../model/executions/events.js';
import type { Log } from '../../model/log.js';
import { ServiceLoop } from '../../process/service-loop.js';
import type { Store } from '../../repository/store.js';
import { hasCallbackTimers } from '../../repository/ownership/workers.js';

const interval = 250;

/** A loop that calls `onFound` once, as soon as any timer has a callback. It asks only after a timer has changed. */
export function watchForCallbacks(
  store: Store,
  changes: ChangeSource,
  log: Log,
  onFound: () => Promise<unknown>,
): ServiceLoop {
  let mayHaveChanged = true;
  const unsubscribe = changes.subscribe(({ kind }) => {
    if (kind === 'timer' || kind === 'unknown') mayHaveChanged = true;
  });
  const loop = new ServiceLoop('prepare for callbacks', interval, log, async () => {
    if (!mayHaveChanged) return;
    mayHaveChanged = false;
    if (!(await hasCallbackTimers(store))) return;
    unsubscribe();
    void loop.stop();
    await onFound();
  });
  return loop;
}
