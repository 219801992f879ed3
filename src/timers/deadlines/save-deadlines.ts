import { parseDuration } from '../../model/values/duration.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import type { Store } from '../../repository/store.js';
import {
  type DeadlineRecord,
  insertDeadlines,
  withdrawDeadlines,
  withdrawFileDeadlines,
} from '../../repository/timers/deadlines.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { parseTimeOfDay } from '../../schedule/parse-instant.js';
import { DAY, dayOf } from '../../schedule/wall-time.js';
import { Zone } from '../../schedule/zone.js';
import type { CalendarFolder } from '../definition/calendar-folder.js';
import { chainsTo, upstreamOf } from '../definition/dependency-graph.js';
import { zoneOf } from '../firing/firing-values.js';
import type { TimerUpdate } from '../firing/save-firings.js';
import { expectsDailyFile, fileDayAfter } from './file-deadlines.js';

/** More closed days in a row than any business calendar may have. */
const DAYS_TO_SEARCH = 800;

type ScheduledFor = Pick<DeadlineRecord, 'scheduledTime' | 'scheduledDate'>;

interface Watched {
  key: number;
  definition: TimerDefinition;
}

/**
 * Writes the deadlines for a timer's new occurrences and for its next one: its own, and those of the dependent timers
 * that follow its job. Since they are there in advance, they pass even if nothing fires.
 */
export async function saveDeadlines(store: Store, update: TimerUpdate, calendars: CalendarFolder): Promise<void> {
  const { timer, occurrences, before } = update;
  const isDependent = upstreamOf(timer.definition).length > 0;
  const watched: Watched[] = isDependent ? [] : followersOf(update);
  if (timer.definition.deadline && !expectsDailyFile(timer.definition)) watched.unshift(timer);
  if (watched.length === 0) return;

  const times: ScheduledFor[] = occurrences.filter(({ needsDeadline }) => needsDeadline);
  if (!timer.paused && timer.nextTimeout !== null) {
    times.push({ scheduledTime: timer.nextTimeout, scheduledDate: zoneOf(timer).date(timer.nextTimeout) });
  }
  const deadlines: DeadlineRecord[] = [];
  for (const { key, definition } of watched) {
    const isOpen = key === timer.key ? () => true : await openDaysOf(definition, calendars);
    for (const { scheduledTime, scheduledDate } of times.filter((time) => isOpen(time.scheduledDate))) {
      deadlines.push({
        timerKey: key,
        sourceKey: timer.key,
        scheduledTime,
        scheduledDate,
        deadline: deadlineFor(definition, scheduledTime),
        job: definition.deadline?.job ?? null,
        isFallback: isDependent,
      });
    }
  }
  if (!isDependent) await withdrawDeadlines(store, timer.key, before.timer.accountedUntil);
  if (deadlines.length > 0) await insertDeadlines(store, deadlines);
}

/** Writes the deadline for the file of the next day on which the timer expects one. */
export async function saveFileDeadline(
  store: Store,
  { key, definition, paused, ended }: TimerRecord,
  calendars: CalendarFolder,
  now: number,
): Promise<void> {
  if (!expectsDailyFile(definition)) return;
  await withdrawFileDeadlines(store, key, now);
  if (paused || ended) return;
  const isOpen = await openDaysOf(definition, calendars);
  let day = fileDayAfter(definition, now);
  for (let tries = 0; day && !isOpen(day.scheduledDate) && tries < DAYS_TO_SEARCH; tries++) {
    day = fileDayAfter(definition, day.deadline);
  }
  const job = definition.deadline?.job ?? null;
  if (day) await insertDeadlines(store, [{ ...day, timerKey: key, sourceKey: key, job, awaitsFile: true }]);
}

function followersOf({ timer, before: { dependents } }: TimerUpdate): Watched[] {
  const all = dependents.map(({ definition }) => definition);
  return dependents.filter(
    ({ paused, definition }) =>
      !paused && definition.deadline && chainsTo(definition, all).has(timer.definition.target),
  );
}

/** A timer has no deadline on a day that its own business calendar closes. */
async function openDaysOf(definition: TimerDefinition, calendars: CalendarFolder): Promise<(date: string) => boolean> {
  const name = definition.businessCalendar;
  // A faulty calendar is reported at the timer's own firing, and must not stop one that it follows.
  const calendar = name ? await calendars.load(name).catch(() => null) : null;
  return (date) => calendar?.isOpen(dayOf(Date.parse(date))) ?? true;
}

function deadlineFor({ deadline, schedules }: TimerDefinition, scheduledTime: number): number {
  if (!deadline?.by) return scheduledTime + parseDuration(deadline?.within ?? '0s');
  const zone = Zone.named(schedules[0].timezone);
  const wall = zone.day(scheduledTime) * DAY + (parseTimeOfDay(deadline.by) ?? 0);
  return zone.instant(wall) > scheduledTime ? zone.instant(wall) : zone.instant(wall + DAY);
}
