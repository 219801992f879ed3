import { isRunning } from '../../model/executions/batch-status.js';
import {
  claimPassedDeadlines,
  closeDeadline,
  type PassedDeadline,
  recordNeverStarted,
} from '../../repository/timers/deadlines.js';
import { raiseMissedDeadline } from '../../repository/timers/timer-alerts.js';
import { listOf } from '../../schedule/english.js';
import { Zone } from '../../schedule/zone.js';
import { upstreamOf } from '../definition/dependency-graph.js';
import { manualTime, type TimerContext } from '../timer-context.js';

/** Raises an alert for each deadline that has passed unmet. Any worker can, whatever jobs it has. Gives their number. */
export async function judgeDeadlines(context: TimerContext): Promise<number> {
  const judged = await context.store.transaction(async (store) => {
    const passed = await claimPassedDeadlines(store, context.workerId, manualTime(context));
    for (const deadline of passed) {
      const missed = isMissed(deadline, context);
      await closeDeadline(store, deadline, missed ? 'missed' : 'met');
      if (!missed) continue;
      await raiseMissedDeadline(store, deadline, describeMiss(deadline));
      if (deadline.outcome === null && (deadline.awaitsFile || upstreamOf(deadline.definition).length > 0)) {
        await recordNeverStarted(store, deadline, `at its deadline, ${whatHappened({ ...deadline, job: null })}`);
      }
    }
    return passed;
  });
  for (const deadline of judged) {
    if (isMissed(deadline, context)) context.log.warn({ timer: deadline.timerId }, describeMiss(deadline));
  }
  return judged.length;
}

function isMissed({ applies, completedTime, deadline }: PassedDeadline, { clock }: TimerContext): boolean {
  // Executions are stamped by the database, so under a test's clock it only counts whether one has completed.
  return applies && (completedTime === null || (!clock && completedTime > deadline));
}

/** A sentence for an operator. */
export function describeMiss(passed: PassedDeadline): string {
  const { timerId, definition, scheduledDate, deadline } = passed;
  const subject = passed.job ? `Job "${passed.job}" of timer "${timerId}"` : `Timer "${timerId}"`;
  const time = Zone.named(definition.schedules[0].timezone).format(deadline);
  return `${subject} was not done for ${scheduledDate} by its deadline, ${time}: ${whatHappened(passed)}.`;
}

function whatHappened(passed: PassedDeadline): string {
  const { definition, job, outcome, reason, batchStatus, executionId } = passed;
  const started = executionId === null ? 'the call' : `execution ${executionId}`;
  const upstream = upstreamOf(definition);
  if (batchStatus === 'COMPLETED') return `${started} completed too late`;
  if (batchStatus) return isRunning(batchStatus) ? `${started} has not ended` : `${started} is ${batchStatus}`;
  if (outcome === 'waiting') return 'it is waiting behind an earlier run';
  if (outcome === 'fired') return job ? 'it has not started' : 'it has not completed';
  if (passed.awaitsFile && (outcome ?? 'missed') === 'missed') {
    const [{ onFile, timezone }] = definition.schedules;
    return `no file had arrived at ${onFile} since ${Zone.named(timezone).format(passed.scheduledTime)}`;
  }
  if (outcome) return `the occurrence ${outcome === 'failed' ? outcome : `was ${outcome}`} (${reason})`;
  return upstream.length > 0 ? `it was still waiting for ${listOf(upstream)}` : 'no worker has fired it';
}
