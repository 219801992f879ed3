import { unmaskParameters } from '../../model/secrets/stored-parameters.js';
import { fileScheduleOf } from '../../model/timers/file-schedule.js';
import type { Schedule } from '../../model/timers/timer-schedule.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { isRecord } from '../../schedule/input-fields.js';
import { type ParsedTimer, parseTimer, targetKinds, timerFieldsOf } from '../definition/parse-timer.js';
import { timerView } from './timer-view.js';

type Fields = Record<string, unknown>;

/** The timer that results from an update. With `replace`, only its id, zone and secrets come from the stored one. */
export function mergeChanges(stored: TimerRecord, input: unknown, replace: boolean, now: number): ParsedTimer {
  const fields = timerFieldsOf(input);
  const changes = Object.fromEntries(Object.entries(input as Fields).filter(([, value]) => value !== undefined));
  const current = timerView(stored, now);
  for (const name of ['id', 'persistent'] as const) {
    if (fields.has(name) && changes[name] !== current[name]) {
      throw fields.invalid(`${name} cannot be changed. Cancel the timer "${stored.id}", and create another.`);
    }
  }

  const base: Fields = replace ? {} : { ...current, paused: undefined };
  const { kind, schedules, parameters } = stored.definition;
  if (targetKinds.some((other) => other !== kind && fields.has(other))) {
    for (const name of [kind, 'method', 'retry']) delete base[name];
  }
  if (changes.businessCalendar === null) delete base.onClosedDay;
  const inputs: unknown[] = [changes.schedule ?? base.schedule ?? []].flat();
  const schedule = inputs.map((one) => (isRecord(one) ? mergeSchedule(one, schedules, changes, replace) : one));
  if (!fileScheduleOf(stored.definition) && inputs.some((one) => isRecord(one) && one.onFile)) {
    delete base.missed;
    if (base.overlap === 'skip') delete base.overlap;
  }

  const merged = { ...base, ...changes, id: stored.id, timezone: changes.timezone ?? current.timezone };
  const timer = parseTimer({ ...merged, schedule }, now, stored.definition);
  const unmasked = unmaskParameters(timer.definition.parameters, parameters);
  return { ...timer, definition: { ...timer.definition, parameters: unmasked } };
}

function mergeSchedule(input: Fields, stored: [Schedule, ...Schedule[]], changes: Fields, replace: boolean): Fields {
  const schedule = { ...input };
  const { timezone } = stored[0];
  if (changes.timezone && changes.timezone !== timezone && schedule.timezone === timezone) delete schedule.timezone;
  for (const bound of ['start', 'end'] as const) {
    if (bound in changes && !changes.schedule) delete schedule[bound];
    else if (!replace && !(bound in changes) && !(bound in schedule) && changes.schedule && stored.length === 1) {
      schedule[bound] = stored[0][bound];
    }
  }
  // An interval that stays the same keeps its rhythm.
  const same = stored.find(({ every }) => every !== undefined && every === schedule.every);
  if (same && !(input.at ?? input.in ?? (changes.schedule ? input.start : undefined) ?? changes.start))
    schedule.at = same.at;
  return schedule;
}
