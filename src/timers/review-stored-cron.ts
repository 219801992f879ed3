import { raiseTimerChange } from '../repository/timer-deadlines.js';
import { takeTimersToReview, type TimerRecord } from '../repository/timers.js';
import { cronWarnings } from '../schedule/cron-dialects.js';
import { cronFields } from '../schedule/cron-fields.js';
import { dayCombination } from '../schedule/cron-pattern.js';
import { describeTiming } from '../schedule/describe-timing.js';
import { currentTime, type TimerContext } from './timer-context.js';
import { TimerEditor } from './timer-editor.js';

const TIMERS_PER_TRANSACTION = 500;

/** Tells the operator, once in the cluster, of each cron timer from before the upgrade whose meaning is new or in doubt. */
export async function reviewStoredCron(context: TimerContext): Promise<void> {
  for (let taken = TIMERS_PER_TRANSACTION; taken === TIMERS_PER_TRANSACTION;) {
    const notices = await context.store.transaction(async (store) => {
      const timers = await takeTimersToReview(store, TIMERS_PER_TRANSACTION);
      taken = timers.length;
      const found = timers.flatMap((timer) => noticeOf(timer) ?? []);
      for (const { timer, message } of found) {
        // Its next timeout, and the deadline that was written for it, may be on a day that no longer fires.
        await new TimerEditor(context, store, await currentTime(context, store), null).replan(timer);
        await raiseTimerChange(store, timer, 'cron', message);
      }
      return found;
    });
    for (const { timer, message } of notices) context.log.warn({ timer: timer.id }, message);
  }
}

function noticeOf(timer: TimerRecord): { timer: TimerRecord; message: string } | null {
  const expressions = timer.definition.schedules.flatMap(({ cron }) => cron ?? []);
  const warnings = expressions.flatMap(cronWarnings);
  if (timer.ended || warnings.length === 0) return null;
  const verdict = expressions.some((cron) => dayCombination(cronFields(cron)) === 'both')
    ? 'has changed its meaning with this upgrade: it used to fire when either day field matched. It now fires'
    : 'may not mean what was intended. It fires';
  const summary = describeTiming(timer.definition).replace(/^./, (first) => first.toLowerCase());
  return { timer, message: `Timer "${timer.id}" ${verdict} ${summary}. Its ${warnings.join(' Its ')}` };
}
