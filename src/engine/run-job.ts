import type { Job } from '../jsl/job.js';
import { formatDuration } from '../model/values/duration.js';
import { isOutage, LeaseLostError } from '../model/errors/runtime-errors.js';
import { storeError, toError } from '../model/errors/stored-error.js';
import type { ExecutionClaim } from '../repository/ownership/claims.js';
import type { ExecutionEnding } from '../repository/executions/execution-ends.js';
import { RunDatabase } from '../repository/transactions/run-database.js';
import { lastEndedStep } from '../repository/executions/step-executions.js';
import { ArtifactHost } from './hosting/artifact-host.js';
import { RunningJob } from './hosting/contexts.js';
import type { ExecutionScope } from './execution/execution-scope.js';
import { failed, type FlowScope, isInterruption, stoppedByCommand, type Terminated } from './flow/flow-scope.js';
import { keepListenersChanges, loadJobState } from './job-state/between-steps.js';
import { JobState } from './job-state/job-state.js';
import { Listeners } from './hosting/listeners.js';
import { warnOfMissingSteps } from './flow/missing-steps.js';
import type { RunControl } from './execution/run-control.js';
import { runElements } from './flow/run-elements.js';
import type { PartitionDispatcher } from './services.js';
import { inSpan } from './execution/tracing.js';

/** Runs a claimed execution, and says how it ended. Recording that is left to the caller. */
export function runJob(
  scope: ExecutionScope,
  claim: ExecutionClaim,
  control: RunControl,
  partitions: PartitionDispatcher,
): Promise<ExecutionEnding> {
  const attributes = {
    'batchwright.job.name': claim.jobName,
    'batchwright.execution.id': claim.executionId,
    'batchwright.instance.id': claim.instanceId,
  };
  const run = async (): Promise<ExecutionEnding> => {
    let definition: Job;
    try {
      definition = scope.resolve();
    } catch (error) {
      return scope.ending('FAILED', null, toError(error), control);
    }
    const database = RunDatabase.forExecution(scope.services.databases, scope.services.workerId, claim);
    const job = new RunningJob(claim, definition.properties, control, new JobState());
    const { timeout } = definition.settings;
    const cancelTimeout = control.limitTime(
      timeout,
      () => `The job ran past its batchwright.timeout of ${formatDuration(timeout ?? 0)}.`,
    );
    const unlisten = control.listen(({ kind }) => {
      if (kind === 'cutOff') void database.close(new LeaseLostError());
    });
    try {
      return await runWithListeners(
        {
          scope,
          definition,
          ownership: claim,
          control,
          job,
          database,
          partitions,
          visited: new Set(),
        },
        claim,
      );
    } finally {
      cancelTimeout();
      unlisten();
      await database.close();
      await scope.flush();
    }
  };
  // A queued run would otherwise join whichever span was open when its worker started.
  return inSpan(`job ${claim.jobName}`, attributes, run, !claim.foreground);
}

async function runWithListeners(flow: FlowScope, claim: ExecutionClaim): Promise<ExecutionEnding> {
  const { scope, job, control } = flow;
  const listeners = new Listeners();
  let end: Terminated;
  try {
    scope.warnOfIneffectiveParts(flow.definition);
    if (claim.isRestart) await warnOfMissingSteps(flow);
    if (claim.hasJobState) await loadJobState(flow);
    await listeners.load(new ArtifactHost(scope, job, flow.database, control), flow.definition.listeners);
    await listeners.call('beforeJob');
    await keepListenersChanges(flow, 'beforeJob');
    end = await runToTermination(flow);
  } catch (error) {
    end = failed(toError(error));
  }
  if (end.error instanceof LeaseLostError && !control.isCutOff)
    end = failed(await scope.earlierWork.explainRewind(flow.ownership));
  if (end.exitStatus !== undefined) job.exitStatus = end.exitStatus;
  job.end(end.batchStatus);

  const isInterrupted = isInterruption(flow, end);
  const onError = (error: Error): void => {
    if (end.error || isInterrupted) {
      scope.services.log.warn({ ...scope.place, err: storeError(error, scope.redactor) }, 'a further error');
    }
    // A listener that finds fault with half a job must not end the run. It is called again at the true end.
    if (isInterrupted) return;
    end = failed(isOutage(error) && scope.facts.recoverable ? error : (end.error ?? error));
    job.end('FAILED');
  };
  // A listener or decider that threw leaves no changes behind.
  job.shared.settle();
  await listeners.callEach('afterJob', onError);
  // Only a restart could read them.
  if (!isInterrupted && !control.isCutOff && end.batchStatus !== 'COMPLETED')
    await keepListenersChanges(flow, 'afterJob').catch((error) => onError(toError(error)));
  await scope.checkForCrash();
  const ending = scope.ending(end.batchStatus, job.exitStatus, end.error, control);
  if (end.batchStatus === 'COMPLETED') return { ...ending, endedSteps: scope.earlierWork.endedSteps };
  const chosenStop = end.batchStatus === 'STOPPED' && !end.commanded;
  return chosenStop ? { ...ending, interruption: null, restartPosition: end.restartPosition } : ending;
}

async function runToTermination(flow: FlowScope): Promise<Terminated> {
  const { scope, definition, control } = flow;
  // Some job files write restart="true", which names no element and means only that the job may be restarted.
  const { startPosition, instanceId } = scope.facts;
  const isElement = definition.elements.some(({ id }) => id === startPosition);
  const startAt =
    startPosition === null || (!isElement && /^(true|false)$/.test(startPosition)) ? undefined : startPosition;
  const before =
    startAt === undefined ? [] : await scope.persistently(() => lastEndedStep(scope.services.store, instanceId));

  const outcome = await runElements(flow, definition, before, startAt);
  const end: Terminated = outcome.kind === 'finished' ? { kind: 'terminated', batchStatus: 'COMPLETED' } : outcome;
  // STOPPING leads to STOPPED even when the stop came too late to spare any work.
  if (end.batchStatus === 'COMPLETED' && control.stopReason === 'user') return stoppedByCommand;
  return end.commanded && control.timeoutError ? failed(control.timeoutError) : end;
}
