import { calendarAttributes } from '../../schedule/parse-calendar.js';
import { scheduleFields } from '../../schedule/parse-schedule.js';
import { timingFields } from '../../schedule/parse-timing.js';

type Fields = Record<string, unknown>;

/** Declarations may put a schedule's fields beside the timer's, as `@Schedule` does. This moves them into `schedule`. */
export function nestSchedule(declaration: Fields): Fields {
  const [own, timer] = split(nestCalendar(declaration), (name) => {
    return scheduleFields.includes(name) && !timingFields.includes(name);
  });
  if (Object.keys(own).length === 0) return timer;
  return { ...timer, schedule: timer.schedule === undefined ? own : [own, timer.schedule].flat() };
}

/** Gathers loose calendar attributes, such as `hour`, into `calendar`. */
export function nestCalendar(fields: Fields): Fields {
  if (fields.calendar !== undefined) return fields;
  const [calendar, rest] = split(fields, (name) => [...calendarAttributes, 'sec', 'min'].includes(name));
  return Object.keys(calendar).length === 0 ? rest : { calendar, ...rest };
}

function split(fields: Fields, belongs: (name: string) => boolean): [Fields, Fields] {
  const entries = Object.entries(fields);
  return [
    Object.fromEntries(entries.filter(([name]) => belongs(name))),
    Object.fromEntries(entries.filter(([name]) => !belongs(name))),
  ];
}
