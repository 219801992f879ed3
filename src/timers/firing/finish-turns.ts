import type { Store } from '../../repository/store.js';
import { raiseTimerAlert } from '../../repository/timers/deadlines.js';
import { continuesFailure } from '../../repository/timers/ledger.js';
import { saveTurns } from '../../repository/timers/firings.js';
import { saveExpectations } from '../deadlines/save-deadlines.js';
import { planNext } from './plan-next.js';
import type { TimerContext } from '../timer-context.js';
import type { Turn } from './turn.js';

/** The last step of every turn: plans what comes next, and writes it all. */
export async function finishTurns(turns: readonly Turn[], context: TimerContext, store: Store): Promise<void> {
  turns.forEach(planNext);
  await saveTurns(store, turns);
  for (const turn of turns) {
    await saveExpectations(store, turn, context.calendars);
    await alertFailures(store, turn);
  }
}

/** No execution stands behind these failures, so nothing else would raise an alert for them. */
async function alertFailures(store: Store, { timer, changed, zone }: Turn): Promise<void> {
  const { kind, target } = timer.definition;
  const job = kind === 'job' ? target : null;
  for (const { id, outcome, scheduledTime, reason } of changed) {
    if (outcome !== 'failed' || (await continuesFailure(store, id as number, job))) continue;
    await raiseTimerAlert(store, {
      kind: 'job-failed',
      key: `timer:${timer.key}:${id}`,
      job,
      executionId: null,
      timerId: timer.id,
      message: `Timer "${timer.id}" failed for ${zone.format(scheduledTime)}: ${reason}`,
    });
  }
}
