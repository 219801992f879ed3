import { InvalidInputError } from '../../model/errors/errors.js';
import { isRecord } from '../../schedule/input-fields.js';

/** The entries of a class's static `schedules`. A subclass inherits them, but must not double its parent's timers. */
export function staticSchedulesOf(type: object): unknown[] {
  return Object.hasOwn(type, 'schedules') ? [Reflect.get(type, 'schedules') ?? []].flat() : [];
}

/** The timer that calls `callback` on a schedule. Its id is `name`, with a number when `earlier` ones have that. */
export function timerOfSchedule(
  schedule: unknown,
  callback: string,
  name: string,
  earlier: number,
): Record<string, unknown> {
  if (isRecord(schedule)) return { id: earlier === 0 ? name : `${name}-${earlier + 1}`, ...schedule, callback };
  throw new InvalidInputError('INVALID_TIMER', `each of ${callback}.schedules must be like { cron: '30 2 * * *' }.`);
}
