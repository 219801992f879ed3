import { parseDuration } from '../../model/values/duration.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import type { Store } from '../../repository/store.js';
import { type Expectation, insertExpectations, withdrawExpectations } from '../../repository/timers/deadlines.js';
import { parseTimeOfDay } from '../../schedule/parse-instant.js';
import { DAY, dayOf } from '../../schedule/wall-time.js';
import { Zone } from '../../schedule/zone.js';
import type { CalendarFolder } from '../definition/calendar-folder.js';
import { chainsTo, upstreamOf } from '../definition/dependency-graph.js';
import type { Turn } from '../firing/turn.js';

interface Watched {
  key: number;
  definition: TimerDefinition;
}

/**
 * Writes the deadlines for a turn's occurrences and for the timer's next one: its own, and those of the dependent timers
 * that follow its job. Since they are there in advance, they pass even if nothing fires.
 */
export async function saveExpectations(store: Store, turn: Turn, calendars: CalendarFolder): Promise<void> {
  const { timer, zone } = turn;
  const isDependent = upstreamOf(timer.definition).length > 0;
  const watched = [...(timer.definition.deadline ? [timer] : []), ...(isDependent ? [] : followersOf(turn))];
  if (watched.length === 0) return;

  const next = timer.paused ? null : timer.nextTimeout;
  const times = [...turn.expected, ...(next === null ? [] : [{ scheduledTime: next, scheduledDate: zone.date(next) }])];
  const expectations: Expectation[] = [];
  for (const { key, definition } of watched) {
    const isOpen = key === timer.key ? () => true : await openDaysOf(definition, calendars);
    for (const { scheduledTime, scheduledDate } of times.filter((time) => isOpen(time.scheduledDate))) {
      const deadline = deadlineFor(definition, scheduledTime);
      const job = definition.deadline?.job ?? null;
      const ids = { timerKey: key, sourceKey: timer.key };
      expectations.push({ ...ids, scheduledTime, scheduledDate, deadline, job, unlessExpected: isDependent });
    }
  }
  if (!isDependent) await withdrawExpectations(store, timer.key, turn.accountedBefore, false);
  if (expectations.length > 0) await insertExpectations(store, expectations);
}

function followersOf({ timer, work }: Turn): Watched[] {
  const all = work.dependents.map(({ definition }) => definition);
  return work.dependents.filter(
    ({ paused, definition }) =>
      !paused && definition.deadline && chainsTo(definition, all).has(timer.definition.target),
  );
}

/** A follower is not expected on a day that its own business calendar closes. */
async function openDaysOf(definition: TimerDefinition, calendars: CalendarFolder): Promise<(date: string) => boolean> {
  const name = definition.businessCalendar;
  // A faulty calendar is reported at the follower's own turn, and must not stop the timer that it follows.
  const calendar = name ? await calendars.load(name).catch(() => null) : null;
  return (date) => calendar?.isOpen(dayOf(Date.parse(date))) ?? true;
}

function deadlineFor({ deadline, schedules }: TimerDefinition, scheduledTime: number): number {
  if (!deadline?.by) return scheduledTime + parseDuration(deadline?.within ?? '0s');
  const zone = Zone.named(schedules[0].timezone);
  const wall = zone.day(scheduledTime) * DAY + (parseTimeOfDay(deadline.by) ?? 0);
  return zone.instant(wall) > scheduledTime ? zone.instant(wall) : zone.instant(wall + DAY);
}
