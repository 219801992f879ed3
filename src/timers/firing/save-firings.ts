import type { Store } from '../../repository/store.js';
import { raiseOccurrenceFailure } from '../../repository/timers/timer-alerts.js';
import { type OpenWork, saveTimerProgress, type TimerProgress } from '../../repository/timers/firings.js';
import { saveDeadlines, saveFileDeadline } from '../deadlines/save-deadlines.js';
import type { TimerContext } from '../timer-context.js';
import { zoneOf } from './firing-values.js';

/** What a firing or an edit has made of a timer. */
export interface TimerUpdate extends TimerProgress {
  /** The timer and its work as they were loaded. */
  before: OpenWork;
}

/** Writes the updates, with their deadlines and alerts, and gives them back with the ids of their new occurrences. */
export async function saveFirings<Update extends TimerUpdate>(
  { calendars }: TimerContext,
  store: Store,
  updates: readonly Update[],
  now: number,
): Promise<Update[]> {
  const saved = await saveTimerProgress(store, updates);
  for (const update of saved) {
    await saveDeadlines(store, update, calendars);
    await saveFileDeadline(store, update.timer, calendars, now);
    await alertFailures(store, update);
  }
  return saved;
}

/** No execution stands behind these failures, so no trigger raises an alert for them. */
async function alertFailures(store: Store, { timer, occurrences }: TimerUpdate): Promise<void> {
  for (const { id, outcome, scheduledTime, file, reason } of occurrences) {
    if (outcome !== 'failed') continue;
    const message = `Timer "${timer.id}" failed for ${file ?? zoneOf(timer).format(scheduledTime)}: ${reason}`;
    await raiseOccurrenceFailure(store, timer, id as number, message);
  }
}
