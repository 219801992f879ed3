import type { PartitionAnalyzer, PartitionReducer } from '../../artifacts/partition-artifacts.js';
import type { Partition } from '../../jsl/job.js';
import type { EndStatus } from '../../model/batch-status.js';
import { BatchRuntimeError } from '../../model/errors.js';
import { sumMetrics } from '../../model/metrics.js';
import { toError } from '../../model/stored-error.js';
import { attemptsOfPlan } from '../../repository/counted-attempts.js';
import { lastPartitionAttempts, type PartitionAttempt, savePlan } from '../../repository/partitions.js';
import { discardReceipts } from '../../repository/receipts.js';
import type { NewStep } from '../../repository/step-executions.js';
import type { FlowScope } from '../flow-scope.js';
import { checkMinItems } from '../min-items.js';
import type { StepRun } from '../step-run.js';
import { Analysis } from './analysis.js';
import { type ChosenPlan, choosePlan } from './choose-plan.js';
import { type Outstanding, PartitionScheduler } from './partition-scheduler.js';

/** The step's own side of a partitioned step: sections 11.5 and 11.7. */
export async function runPartitionedStep(
  flow: FlowScope,
  run: StepRun,
  partition: Partition,
  start: NewStep,
): Promise<EndStatus> {
  const { scope, host, database } = run;
  const reducer = await host.createOptional<PartitionReducer>(partition.reducer);
  const analysis = new Analysis(run, await host.createOptional<PartitionAnalyzer>(partition.analyzer));
  let status: EndStatus;
  try {
    await reducer?.beginPartitionedStep?.();
    const plan = await choosePlan(run, partition, start);
    if (plan.overrides) {
      await scope.persistently(() => discardReceipts(scope.services.store, scope.facts.instanceId, run.step.id));
      await reducer?.rollbackPartitionedStep?.();
    }
    if (start.planId) await scope.earlierWork.checkRows(run.step.id, true);
    const scheduler = new PartitionScheduler(flow, run, plan, analysis, await outstandingOf(run, plan));

    // The specification gives the analyzer and the reducer of a chunk step one transaction, and those of a batchlet none.
    if (run.step.chunk) database.begin();
    await scheduler.runAll();
    status = statusOf(run, scheduler);
    if (status === 'COMPLETED') await confirmPartitions(run, scheduler.results);
    if (status === 'COMPLETED' && run.step.chunk && run.step.settings.minItems) {
      checkMinItems(run, await scope.persistently(() => attemptsOfPlan(scope.services.store, run.lease.id)));
    }
    if (status === 'COMPLETED') await reducer?.beforePartitionedStepCompletion?.();
    if (status === 'COMPLETED' && run.step.chunk) await database.commit();
  } catch (error) {
    run.fail(toError(error));
    status = 'FAILED';
  }

  if (status !== 'COMPLETED') {
    // Before the reducer, so that what it writes to compensate is kept.
    await database.rollback(true);
    await Promise.resolve()
      .then(() => reducer?.rollbackPartitionedStep?.())
      .catch((error) => run.fail(toError(error)));
  }
  await reducer?.afterPartitionedStepCompletion?.(status === 'COMPLETED' ? 'COMMIT' : 'ROLLBACK');
  return status;
}

async function outstandingOf(run: StepRun, { planId, partitions }: ChosenPlan): Promise<Outstanding[]> {
  const { scope, lease } = run;
  const { store } = scope.services;
  const earlier = planId === lease.id ? [] : await scope.persistently(() => lastPartitionAttempts(store, planId));
  const last = new Map(earlier.map((attempt) => [attempt.partition, attempt]));
  const outstanding = Array.from({ length: partitions }, (_, partition) => ({
    partition,
    previous: last.get(partition),
    attempt: 0,
    losses: 0,
  })).filter(({ previous }) => previous?.batchStatus !== 'COMPLETED');
  // What the mapper noted in the user data must outlive a crash, as the partitions' checkpoints do.
  const plan = { planId, partitions, toRun: outstanding.length, userData: run.serializeUserData() };
  await scope.persistently(() => savePlan(store, lease, plan));
  return outstanding;
}

/** A crash or failover may have undone a partition that had completed. */
async function confirmPartitions({ scope, step, database }: StepRun, results: PartitionAttempt[]): Promise<void> {
  await database.mark();
  await scope.earlierWork.confirmEnded(results.map(({ id }) => id));
  await scope.earlierWork.checkRows(step.id, true);
}

function statusOf(run: StepRun, { attempts, results, waiting }: PartitionScheduler): EndStatus {
  Object.assign(run.context.metrics, sumMetrics(attempts.map(({ metrics }) => metrics)));
  const failure = results.find(({ batchStatus }) => batchStatus === 'FAILED');
  if (failure?.error && failure.interruption === null) run.scope.noteLogged(failure.error);
  if (failure) run.fail(errorOf(failure));
  if (run.error) return 'FAILED';
  const unfinished = waiting.length > 0 || results.some(({ batchStatus }) => batchStatus !== 'COMPLETED');
  return unfinished || (run.control.stopping && !run.control.isLeaving) ? 'STOPPED' : 'COMPLETED';
}

/** The partition may have run on another machine, so its error is rebuilt from what was stored. */
function errorOf({ error, partition }: PartitionAttempt): Error {
  if (!error) return new BatchRuntimeError('PARTITION_FAILED', `Partition ${partition} failed.`);
  return Object.assign(new Error(error.message), error);
}
