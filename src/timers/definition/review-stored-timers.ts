import { DefinitionError, InvalidInputError } from '../../model/errors/errors.js';
import { raiseTimerChange } from '../../repository/timers/timer-alerts.js';
import { takeTimersToReview, type TimerRecord } from '../../repository/timers/timers.js';
import { cronWarnings } from '../../schedule/cron/cron-dialects.js';
import { cronFields } from '../../schedule/cron/cron-fields.js';
import { dayCombination } from '../../schedule/cron/cron-pattern.js';
import { describeTiming } from '../../schedule/describe-timing.js';
import { currentTime, type TimerContext } from '../timer-context.js';
import { TimerEditor } from '../service/timer-editor.js';

const TIMERS_PER_TRANSACTION = 500;

interface Notice {
  timer: TimerRecord;
  cause: 'cron' | 'calendar';
  message: string;
}

/** Tells the operator, once in the cluster, of each timer from before the upgrade whose meaning is new or in doubt. */
export async function reviewStoredTimers(context: TimerContext): Promise<void> {
  for (let taken = TIMERS_PER_TRANSACTION; taken === TIMERS_PER_TRANSACTION;) {
    const notices = await context.store.transaction(async (store) => {
      const timers = await takeTimersToReview(store, TIMERS_PER_TRANSACTION);
      taken = timers.length;
      const live = timers.filter((timer) => !timer.ended);
      const ofCalendars = await Promise.all(live.map((timer) => calendarNotice(timer, context)));
      const found = [...live.map(cronNotice), ...ofCalendars].filter((notice) => notice !== null);
      for (const { timer, cause, message } of found) {
        // Its next timeout, and the deadline that was written for it, may be on a day that no longer fires.
        await new TimerEditor(context, store, await currentTime(context, store), null).replan(timer);
        await raiseTimerChange(store, timer, cause, message);
      }
      return found;
    });
    for (const { timer, message } of notices) context.log.warn({ timer: timer.id }, message);
  }
}

function cronNotice(timer: TimerRecord): Notice | null {
  const expressions = timer.definition.schedules.flatMap(({ cron }) => cron ?? []);
  const warnings = expressions.flatMap(cronWarnings);
  if (warnings.length === 0) return null;
  const verdict = expressions.some((cron) => dayCombination(cronFields(cron)) === 'both')
    ? 'has changed its meaning with this upgrade: it used to fire when either day field matched. It now fires'
    : 'may not mean what was intended. It fires';
  const summary = describeTiming(timer.definition).replace(/^./, (first) => first.toLowerCase());
  return { timer, cause: 'cron', message: `Timer "${timer.id}" ${verdict} ${summary}. Its ${warnings.join(' Its ')}` };
}

async function calendarNotice(timer: TimerRecord, { calendars }: TimerContext): Promise<Notice | null> {
  const name = timer.definition.businessCalendar;
  if (name === null) return null;
  const calendar = await calendars.load(name).catch((error: unknown) => {
    // The firing loop reports a calendar that is missing or faulty.
    if (error instanceof DefinitionError || error instanceof InvalidInputError) return null;
    throw error;
  });
  const holidays = [...new Set(calendar?.holidays.corrected)].map((holiday) => `"${holiday}"`);
  if (holidays.length === 0) return null;
  const message =
    `Timer "${timer.id}" may fire on other days since this upgrade, which corrects how the business calendar ` +
    `"${name}" is read for ${holidays.slice(0, 5).join(', ')}${holidays.length > 5 ? ' and others' : ''}. Check its next times.`;
  return { timer, cause: 'calendar', message };
}
