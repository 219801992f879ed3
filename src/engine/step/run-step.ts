import type { Step } from '../../jsl/job.js';
import { formatDuration } from '../../model/values/duration.js';
import { isOutage, LeaseLostError } from '../../model/errors/runtime-errors.js';
import { restoreError } from '../../model/errors/stored-error.js';
import { deleteMessages } from '../../repository/executions/analyzer-messages.js';
import { attemptsBeforeStep } from '../../repository/executions/counted-attempts.js';
import type { Ending } from '../../repository/executions/execution-ends.js';
import { settle } from '../../repository/transactions/pending-commits.js';
import { discardReceipts } from '../../repository/transactions/receipts.js';
import {
  type Attempt,
  hasEndedByItself,
  type NewStep,
  noState,
  startStep,
  type StepAttempt,
  stepAttempts,
} from '../../repository/executions/step-executions.js';
import { exitStatusText } from '../execution/execution-scope.js';
import { faultAt } from '../execution/fault-at.js';
import { failed, type FlowScope, type Outcome, stoppedByCommand } from '../flow/flow-scope.js';
import { keepJobExitStatus, recallJobExitStatus } from '../flow/job-exit-status.js';
import { warnOfLostTransientData } from '../flow/lost-transient-data.js';
import { runPartitionedStep } from '../partition/run-partitioned-step.js';
import { RunControl } from '../execution/run-control.js';
import { runStepBody } from './run-step-body.js';
import { removeLeftoversOf } from './step-leftovers.js';
import { StepRun } from './step-run.js';
import { inSpan } from '../execution/tracing.js';

/** Runs a step, or passes over it on a restart, by the rules of section 10.8.4. */
export async function runStep(flow: FlowScope, step: Step): Promise<Outcome> {
  const { scope } = flow;
  const { store } = scope.services;
  const attempts = scope.facts.isRestart
    ? await scope.persistently(() => stepAttempts(store, scope.facts.executionId, step.id))
    : [];
  const [last] = attempts;
  flow.job.shared.replay(step.id);
  if (last?.batchStatus === 'COMPLETED') await removeLeftoversOf(scope, step.id);
  if (last?.isInRun && hasEndedByItself(last)) {
    if (last.batchStatus === 'COMPLETED') scope.earlierWork.noteCompleted(step.id);
    await recallJobExitStatus(flow, step.id);
    warnOfLostTransientData(flow);
    const error = last.error ? restoreError(last.error) : undefined;
    return {
      kind: 'finished',
      exitStatus: scope.restoreExitStatus(last.exitStatus ?? last.batchStatus),
      steps: [last.id],
      error,
    };
  }
  if (last?.batchStatus === 'COMPLETED' && !step.allowStartIfComplete) {
    scope.earlierWork.noteCompleted(step.id);
    return { kind: 'finished', exitStatus: scope.restoreExitStatus(last.exitStatus ?? 'COMPLETED'), steps: [last.id] };
  }
  const starts = attempts.filter(countsAsStart).length;
  if (step.startLimit > 0 && starts >= step.startLimit) {
    const message = `step "${step.id}" has reached its start-limit of ${step.startLimit}. Raise it, or start the job anew.`;
    return failed(faultAt(scope, step, 'START_LIMIT', message));
  }

  const start = await startFrom(flow, step, last);
  const change = changeOfPartitioning(step, start);
  if (change) {
    const message = `step "${step.id}" was begun ${change}, so it cannot go on from its checkpoint and would write its items again. Undo that edit and restart, or start the job anew.`;
    return failed(faultAt(scope, step, 'STEP_CHANGED', message));
  }
  await scope.earlierWork.checkRows(step.id, last !== undefined && !step.partition);
  const ownership = await scope.persistently(() => startStep(store, flow.ownership, start));
  if (!ownership) {
    flow.control.send({ kind: 'stop', reason: 'user' });
    return stoppedByCommand;
  }
  // Now that this step has a row, a replica that lacks an earlier step lacks this one too.
  await scope.earlierWork.confirmEnded();
  const earlier = last?.isInRun ? await scope.persistently(() => attemptsBeforeStep(store, ownership.id)) : [];
  const run = new StepRun({ scope, step, job: flow.job, control: new RunControl(), ownership, state: start, earlier });
  const attributes = { 'batchwright.step.name': step.id, 'batchwright.step.execution.id': ownership.id };
  return outcomeOf(flow, run, await inSpan(`step ${step.id}`, attributes, () => execute(flow, run, start)));
}

/** A deploy is no attempt of the user's, and an attempt that the runtime resumed is one with its successor. */
function countsAsStart(attempt: StepAttempt): boolean {
  return attempt.interruption !== 'handover' && (!attempt.wasResumed || hasEndedByItself(attempt));
}

/** A step's own checkpoints mean nothing to partitions, nor theirs to the step. */
function changeOfPartitioning({ chunk, partition }: Step, start: NewStep): string | undefined {
  if (!partition) return chunk && start.planId ? 'with partitions and now has none' : undefined;
  const hasCheckpoint = (start.readerCheckpoint ?? start.writerCheckpoint) !== null;
  return hasCheckpoint && !start.planId ? 'without partitions and now has them' : undefined;
}

/** A step that completed runs from its beginning, and keeps only its persistent user data. */
async function startFrom({ scope, definition }: FlowScope, step: Step, last: Attempt | undefined): Promise<NewStep> {
  const { timeout } = step.settings;
  const start = { ...noState, stepName: step.id, timeAllowed: timeout && timeout + definition.settings.timeoutGrace };
  if (!last) return start;
  const { readerCheckpoint, writerCheckpoint, userData } = await settle(scope.services.databases, last);
  if (last.batchStatus === 'COMPLETED') {
    await scope.persistently(() => discardReceipts(scope.services.store, scope.facts.instanceId, step.id));
    return { ...start, userData };
  }
  return {
    ...start,
    readerCheckpoint,
    writerCheckpoint,
    userData,
    planId: last.planId,
    partitionCount: last.partitionCount,
  };
}

async function execute(flow: FlowScope, run: StepRun, start: NewStep): Promise<Ending> {
  const { step, scope, listeners, control } = run;
  const event = { ...scope.event, stepExecutionId: run.ownership.id, stepName: step.id };
  const { timeout } = step.settings;
  const unlisten = flow.control.listen((command) => control.send(command));
  const cancelTimeout = control.limitTime(
    timeout,
    () => `Step "${step.id}" ran past its batchwright.timeout of ${formatDuration(timeout ?? 0)}.`,
  );
  try {
    scope.services.events.emit('stepStarted', event);
    await run.attempt(async () => {
      await listeners.load(run.host, step.listeners);
      await listeners.call('beforeStep');
      if (step.partition) return runPartitionedStep(flow, run, step.partition, start);
      // What a listener has set for the step's beginning must not replace what the step had reached.
      flow.job.shared.replay(step.id);
      const status = await runStepBody(run);
      if (status === 'COMPLETED') await scope.earlierWork.checkRows(step.id, scope.facts.isRestart);
      return status;
    });
    if (run.isInterrupted()) run.takeJobStateChanges();
    // A listener that finds fault with half a step must not end the run. It is called again at the true end.
    await listeners.callEach('afterStep', run.isInterrupted() ? run.warn : run.fail);
    if (run.context.batchStatus === 'COMPLETED') await run.attempt(() => run.leftovers.complete());
    if (!run.isInterrupted()) await keepJobExitStatus(flow, step.id);
    const ending = await run.finish();
    if (ending.batchStatus === 'COMPLETED') await run.leftovers.remove();
    const isWhole = !run.keepsMessages && ending.interruption !== 'database-lost';
    if (step.partition?.analyzer && isWhole && !scope.willResume(ending.interruption)) {
      await scope.persistently(() => deleteMessages(scope.services.store, run.ownership.id));
    }
    const { batchStatus, exitStatus, error } = ending;
    if (ending.interruption !== 'database-lost') scope.earlierWork.endedSteps.push(run.ownership.id);
    if (batchStatus === 'COMPLETED') scope.earlierWork.noteCompleted(step.id);
    scope.services.events.emit('stepEnded', {
      ...event,
      batchStatus,
      exitStatus,
      error,
      metrics: { ...run.context.metrics },
    });
    return ending;
  } finally {
    cancelTimeout();
    unlisten();
  }
}

/** The job's own timeout and an interruption are not the step's failures, so no transition may carry on past them. */
function outcomeOf(flow: FlowScope, run: StepRun, { batchStatus, interruption }: Ending): Outcome {
  if (batchStatus === 'STOPPED') {
    // The step may have learned of a stop from its own commit, before the job did.
    if (run.control.stopReason === 'user') flow.control.send({ kind: 'stop', reason: 'user' });
    return stoppedByCommand;
  }
  const isDatabaseLost = isOutage(run.error) || run.error instanceof LeaseLostError;
  if (run.error && (flow.control.timeoutError || isDatabaseLost || flow.scope.willResume(interruption)))
    return failed(run.error);
  const exitStatus = exitStatusText(run.context.exitStatus) ?? batchStatus;
  return { kind: 'finished', exitStatus, steps: [run.ownership.id], error: run.error };
}
