import { parseDuration } from '../../model/values/duration.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import { TimerStateError } from '../../model/errors/timer-errors.js';
import type { BackfilledTime } from '../../model/timers/timer-occurrence.js';
import type { Schedule } from '../../model/timers/timer-schedule.js';
import { coveredTimes } from '../../repository/timers/occurrences.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import type { InputFields } from '../../schedule/input-fields.js';
import { parseInstant } from '../../schedule/parse-instant.js';
import { followsClock } from '../../schedule/parse-timing.js';
import { Zone } from '../../schedule/zone.js';
import type { CalendarFolder } from '../definition/calendar-folder.js';
import type { TimerEditor } from './timer-editor.js';

const MAX_OCCURRENCES = 10_000;

/** Queues the times that a locked timer had, or would have had, in a past period. */
export async function backfill(
  timer: TimerRecord,
  options: InputFields,
  editor: TimerEditor,
  calendars: CalendarFolder,
): Promise<BackfilledTime[]> {
  if (timer.definition.schedules[0].onFile) {
    throw new TimerStateError(`The timer "${timer.id}" has no fixed times to backfill. Use fire to run a file again.`);
  }
  if (!followsClock(timer.definition.schedules[0])) {
    throw new TimerStateError(
      `The timer "${timer.id}" has no fixed times to backfill. Use fire, or backfill the timer it follows.`,
    );
  }
  const zone = Zone.named(timer.definition.schedules[0].timezone);
  const from = parseInstant(options.any('from'), zone, 'from');
  const to = parseInstant(options.any('to'), zone, 'to', 'last');
  if (to < from) throw options.invalid('to is before from. Swap them.');
  if (from > editor.now) throw options.invalid(`from is in the future. A backfill runs only times that have passed.`);

  const timing = await calendars.timing(reachingBackTo(from, timer.definition));
  // A time that the timer has yet to account for is one that it will fire itself.
  const until = Math.min(to, editor.now, timer.paused ? Infinity : (timer.nextTimeout ?? Infinity) - 1);
  const times: number[] = [];
  for (
    let scheduled = timing.nextFiring(from - 1);
    scheduled && scheduled.time <= until;
    scheduled = timing.nextFiring(scheduled.time)
  ) {
    times.push(scheduled.time);
    if (times.length > MAX_OCCURRENCES) {
      throw options.invalid(`The period has more than ${MAX_OCCURRENCES} occurrences. Backfill it in parts.`);
    }
  }

  const rerun = options.boolean('rerun');
  const earlier = await coveredTimes(editor.store, timer.key, new Date(from), new Date(until));
  const done = new Set(earlier.filter(({ open }) => open || !rerun).map(({ time }) => time));
  const wanted = times.filter((time) => !done.has(time));
  const queued = options.boolean('dryRun') ? [] : await editor.queue(timer, wanted);
  const ids = new Map(queued.map(({ scheduledTime, id }) => [scheduledTime, id]));
  return times.map((time) => ({
    scheduledTime: new Date(time),
    scheduledDate: zone.date(time),
    action: done.has(time) ? 'done' : 'queued',
    occurrenceId: ids.get(time) ?? null,
  }));
}

/** A fixed rate is extended into the past in its own rhythm. */
function reachingBackTo(from: number, definition: TimerDefinition): TimerDefinition {
  const extend = (schedule: Schedule): Schedule => {
    if (!schedule.every || !schedule.at) return schedule;
    const first = Date.parse(schedule.at);
    const interval = parseDuration(schedule.every);
    return {
      ...schedule,
      at: new Date(first - Math.max(0, Math.floor((first - from) / interval)) * interval).toISOString(),
    };
  };
  const [first, ...others] = definition.schedules;
  return { ...definition, schedules: [extend(first), ...others.map(extend)] };
}
