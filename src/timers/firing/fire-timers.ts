import type { Store } from '../../repository/store.js';
import { loadOpenWork, type OpenWork } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import type { TimerContext } from '../timer-context.js';
import { type Notice, zoneOf } from './firing-values.js';
import { OpenOccurrences } from './open-occurrences.js';
import { planNext } from './plan-next.js';
import { saveFirings, type TimerUpdate } from './save-firings.js';
import { settleAttempts } from './settle-attempts.js';
import { startOccurrences } from './start-occurrences.js';
import { takeCompletions } from './take-completions.js';
import { takeDue } from './take-due.js';

/** What a firing did to one timer, and what is to be logged once that has committed. */
export interface Firing extends TimerUpdate {
  notices: readonly Notice[];
  /** Set when the timer's business calendar may not be right for its next timeout. */
  calendarWarning: string | null;
}

export interface FiringTimes {
  now: number;
  /** When this worker began to fire timers. */
  upSince: number;
}

/** Fires timers that the store's transaction has locked. One statement reads for them all, and one writes. */
export async function fireTimers(
  context: TimerContext,
  store: Store,
  timers: readonly TimerRecord[],
  times: FiringTimes,
): Promise<Firing[]> {
  if (timers.length === 0) return [];
  const firings: Firing[] = [];
  for (const work of await loadOpenWork(store, timers)) firings.push(await fireTimer(context, store, work, times));
  return saveFirings(context, store, firings, times.now);
}

/** One firing. No step changes what it is given, and only the starting of a job touches the database. */
async function fireTimer(
  context: TimerContext,
  store: Store,
  work: OpenWork,
  { now, upSince }: FiringTimes,
): Promise<Firing> {
  const { timer } = work;
  // An ended timer has only attempts to settle, which a faulty business calendar must not hold up.
  const timing = timer.ended ? null : await context.calendars.timing(timer.definition);

  // 1. Close the occurrences whose job or call has ended, or set the time of their retry.
  const settled = settleAttempts(timer, OpenOccurrences.of(work), now, context.clock ? 'manual' : 'real');
  // 2. Add an occurrence if the jobs that the timer waits for have completed.
  const completions = takeCompletions(timer, timing, work.signals, now);
  // 3. Add one for each scheduled time that has come: missed, skipped, or waiting to start.
  const due = takeDue(timer, timing, settled.with(completions.added), now, upSince);
  // 4. Start the retries that are due, and the waiting occurrences that the overlap rule lets through.
  const started = await startOccurrences(context, store, due.timer, due.open, now);
  // 5. Set the next timeout, or end the timer.
  const planned = planNext(due.timer, timing, started.open, now, timer.accountedUntil);

  const nextDay = planned.nextTimeout === null ? null : zoneOf(planned).day(planned.nextTimeout);
  return {
    before: work,
    timer: planned,
    occurrences: started.open.changed,
    signals: completions.signals,
    notices: [...due.notices, ...started.notices],
    calendarWarning: nextDay === null ? null : (timing?.calendar?.warningFor(nextDay) ?? null),
  };
}
