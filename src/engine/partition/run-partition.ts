import type { PartitionCollector } from '../../artifacts/interfaces/partition-artifacts.js';
import { findStep } from '../../jsl/inspection/job-elements.js';
import type { Job, Step } from '../../jsl/job.js';
import { serialize } from '../../model/values/serialization.js';
import { toError } from '../../model/errors/stored-error.js';
import { messageNumbers, sendData } from '../../repository/executions/analyzer-messages.js';
import type { PartitionClaim } from '../../repository/ownership/claims.js';
import { attemptsBeforePartition } from '../../repository/executions/counted-attempts.js';
import { RunningJob } from '../hosting/contexts.js';
import type { ExecutionScope } from '../execution/execution-scope.js';
import { JobState } from '../job-state/job-state.js';
import type { RunControl } from '../execution/run-control.js';
import { runStepBody } from '../step/run-step-body.js';
import { StepRun } from '../step/step-run.js';
import { inSpan } from '../execution/tracing.js';

/** Runs a claimed partition and records its end. `onNews` hears of each message to the analyzer. */
export async function runPartition(
  scope: ExecutionScope,
  claim: PartitionClaim,
  control: RunControl,
  onNews: () => void,
): Promise<void> {
  const definition = resolveFor(scope, claim);
  const step = findStep(definition, claim.stepName) as Step;
  const job = new RunningJob(claim, definition.properties, control, JobState.forPartition(claim.jobState));
  const partition = { number: claim.partition, parentId: claim.parentId };
  const earlier = await scope.persistently(() => attemptsBeforePartition(scope.services.store, claim.id));
  const run = new StepRun({ scope, step, job, control, ownership: claim, state: claim, earlier, partition });
  const attributes = {
    'batchwright.execution.id': claim.executionId,
    'batchwright.step.name': step.id,
    'batchwright.partition': claim.partition,
  };
  await inSpan(`partition ${step.id}`, attributes, async () => {
    await run.attempt(async () => {
      if (step.chunk) await run.listeners.load(run.host, step.listeners);
      const collect = await collectorOf(run, onNews);
      const afterCommit = collect && ((): Promise<void> => collect(run.carry.collectedAt));
      const status = await runStepBody(run, afterCommit).catch((error: unknown) => {
        run.fail(toError(error));
        return 'FAILED' as const;
      });
      await run.learnWhyStopped();
      // A batchlet's one call comes however it ends. A successor makes the last call of a partition that it goes on with.
      if ((step.batchlet || status !== 'FAILED') && !run.isInterrupted(status))
        await collect?.(messageNumbers.lastData);
      return status;
    });
    return run.finish();
  });
}

function resolveFor(scope: ExecutionScope, { stepName, partition, partitionProperties }: PartitionClaim): Job {
  const properties = partitionProperties ?? scope.planProperties(stepName, partition);
  return scope.resolve({ stepId: stepName, properties });
}

async function collectorOf(run: StepRun, onNews: () => void): Promise<((number: number) => Promise<void>) | undefined> {
  const { scope, step, ownership } = run;
  const collector = await run.host.createOptional<PartitionCollector>(
    step.partition?.collector,
    'collectPartitionData',
  );
  if (!collector) return undefined;
  return async (number) => {
    const collected = await collector.collectPartitionData();
    if (!step.partition?.analyzer) return;
    const data = serialize(collected, `The collector's data of step "${step.id}"`);
    await scope.persistently(() => sendData(scope.services.store, ownership, number, data));
    onNews();
  };
}
