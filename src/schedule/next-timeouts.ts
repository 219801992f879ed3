import type { PreviewOptions, ScheduleInput } from '../model/timers/timer-schedule.js';
import { BusinessCalendar } from './business-calendars/business-calendar.js';
import { InputFields } from './input-fields.js';
import { parseTiming } from './parse-timing.js';
import { firings, parsePreviewOptions } from './preview-timing.js';
import { Timing } from './timing.js';

/**
 * The next times of a schedule, or of several together, strictly after `after`. It gives fewer than `count` when the
 * schedule ends. `businessDay` counts Monday to Friday here; `previewSchedule` knows the project's business calendars.
 */
export function nextTimeouts(schedule: ScheduleInput | readonly ScheduleInput[], options: PreviewOptions = {}): Date[] {
  const timingFrom = (now: number): Timing => {
    const definition = parseTiming(new InputFields({ schedule }, 'The timer', ['schedule'], 'INVALID_SCHEDULE'), now);
    return new Timing(definition, definition.businessCalendar ? new BusinessCalendar('weekdays') : null);
  };
  // The zone is needed to read `after`, and `after` is the moment from which `in` and `every` count.
  const { after, count } = parsePreviewOptions(options, timingFrom(Date.now()).zone, Date.now());
  return firings(timingFrom(after), after, count).map((scheduled) => new Date(scheduled.time));
}
