import { formatDuration } from '../../model/values/duration.js';
import type { OverdueTimer } from '../../model/timers/timer-occurrence.js';
import { latestUnmetDeadlines } from '../../repository/timers/deadlines.js';
import { type TimerRecord, timersLateAt } from '../../repository/timers/timers.js';
import { type WatchedTimer, watchedTimers } from '../../repository/timers/watches.js';
import { describeMiss } from './judge-deadlines.js';
import { currentTime, manualTime, type TimerContext } from '../timer-context.js';

/** Reads what is overdue straight from the tables, so that it tells the truth when no worker is alive. */
export async function findOverdue(context: TimerContext, grace: number): Promise<OverdueTimer[]> {
  const { store, workerId } = context;
  const now = await currentTime(context);
  const late = await timersLateAt(store, workerId, now - grace);
  const unwatched = (await watchedTimers(store, workerId)).filter((timer) => unlistedSince(timer) < now - grace);
  const deadlines = await latestUnmetDeadlines(store, workerId, manualTime(context));
  return [
    ...late.map((timer) => notFired(timer, now)),
    ...unwatched.map((timer) => notFired({ ...timer, nextTimeout: unlistedSince(timer) }, now)),
    ...deadlines
      .filter(({ completedTime }) => completedTime === null)
      .map((passed): OverdueTimer => ({
        timerId: passed.timerId,
        kind: 'deadline-missed',
        scheduledTime: new Date(passed.scheduledTime),
        overdueBy: now - passed.deadline,
        message: describeMiss(passed),
      })),
  ];
}

/** Since when a timer's files should have been listed, and have not been. */
function unlistedSince({ watch }: WatchedTimer): number {
  return watch.failingSince ?? watch.dueTime;
}

function notFired({ id, nextTimeout, problem, watchProblem, definition }: TimerRecord, now: number): OverdueTimer {
  const time = nextTimeout ?? now;
  const { kind, target } = definition;
  const advice =
    problem ?? watchProblem ?? `Start a worker that ${kind === 'event' ? 'observes' : 'has'} the ${kind} "${target}".`;
  return {
    timerId: id,
    kind: 'not-fired',
    scheduledTime: new Date(time),
    overdueBy: now - time,
    message: `Timer "${id}" is overdue by ${formatDuration(now - time, 2)}. ${advice}`,
  };
}
