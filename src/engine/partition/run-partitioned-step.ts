import type { PartitionAnalyzer, PartitionReducer } from '../../artifacts/interfaces/partition-artifacts.js';
import type { Partition } from '../../jsl/job.js';
import type { EndStatus } from '../../model/executions/batch-status.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { sumMetrics } from '../../model/executions/metrics.js';
import { restoreError, toError } from '../../model/errors/stored-error.js';
import { attemptsOfPlan, type CountedAttempt } from '../../repository/executions/counted-attempts.js';
import { lastPartitionAttempts, type PartitionAttempt, savePlan } from '../../repository/executions/partitions.js';
import { discardReceipts } from '../../repository/transactions/receipts.js';
import { hasEndedByItself, type NewStep } from '../../repository/executions/step-executions.js';
import type { FlowScope } from '../flow/flow-scope.js';
import { checkMinItems } from '../step/min-items.js';
import type { StepRun } from '../step/step-run.js';
import { Analysis } from './analysis.js';
import { type ChosenPlan, choosePlan } from './choose-plan.js';
import { type Outstanding, PartitionScheduler } from './partition-scheduler.js';
import { loadStepCarry, savePlanned, saveReduced } from './step-carry.js';
import { withoutWrites } from './without-writes.js';

/** The step's own side of a partitioned step: sections 11.5 and 11.7. */
export async function runPartitionedStep(
  flow: FlowScope,
  run: StepRun,
  partition: Partition,
  start: NewStep,
): Promise<EndStatus> {
  const { scope, host, database } = run;
  const reducer = await host.createOptional<PartitionReducer>(partition.reducer);
  const analyzer = await host.createOptional<PartitionAnalyzer>(partition.analyzer);
  let status: EndStatus;
  try {
    await reducer?.beginPartitionedStep?.();
    const carry = await loadStepCarry(run);
    const plan = await choosePlan(run, partition, start, carry);
    run.leftovers.partitions = plan.partitions;
    if (plan.overrides) {
      await scope.persistently(() => discardReceipts(scope.services.store, scope.facts.instanceId, run.step.id));
      await reducer?.rollbackPartitionedStep?.();
    }
    if (start.planId) await scope.earlierWork.checkRows(run.step.id, true);
    // What the mapper set the first time stands, as its plan does.
    run.job.shared.replay(run.step.id);
    const isCarried = carry?.planId === plan.planId;
    if (plan.carry.properties && !isCarried) await savePlanned(run, plan.carry);
    const wasReduced = isCarried && carry.isReduced === true;
    status = await runPartitions(flow, run, plan, new Analysis(run, analyzer, plan.planId), wasReduced);
    if (status === 'COMPLETED') await reduce(run, plan, reducer, wasReduced);
  } catch (error) {
    status = run.control.isAnswerToStop(error) ? 'STOPPED' : 'FAILED';
    if (status === 'FAILED') run.fail(toError(error));
  }

  if (status !== 'COMPLETED') {
    // Before the reducer, so that what it writes to compensate is kept.
    await database.rollback(true);
    // A successor goes on from the partitions' checkpoints, so the reducer must not undo what lies before those.
    if (run.isInterrupted(status)) return status;
    await Promise.resolve()
      .then(() => reducer?.rollbackPartitionedStep?.())
      .catch((error) => run.fail(toError(error)));
  }
  await reducer?.afterPartitionedStepCompletion?.(status === 'COMPLETED' ? 'COMMIT' : 'ROLLBACK');
  return status;
}

async function runPartitions(
  flow: FlowScope,
  run: StepRun,
  plan: ChosenPlan,
  analysis: Analysis,
  wasReduced: boolean,
): Promise<EndStatus> {
  const { step, scope, ownership } = run;
  const { outstanding, ended } = await takeStock(run, plan);
  // The specification gives the analyzer and the reducer of a chunk step one transaction, and those of a batchlet none.
  if (step.chunk) run.database.begin();
  if (run.earlier.exist) await analysis.catchUp({ areWritten: !step.chunk || wasReduced });
  else await analysis.beginAnew();
  for (const attempt of ended) await analysis.deliverStatus(attempt);

  const scheduler = new PartitionScheduler(flow, run, plan, analysis, outstanding);
  await scheduler.runAll();
  const attempts = await scope.persistently(() => attemptsOfPlan(scope.services.store, ownership.id));
  count(run, attempts);
  const status = statusOf(run, [...ended, ...scheduler.results], scheduler.waiting.length > 0);
  if (status === 'COMPLETED') await confirmPartitions(run, scheduler.results);
  if (status === 'COMPLETED' && step.chunk) checkMinItems(run, attempts);
  return status;
}

/** The partitions that are still to run, and those that came to their end before this run was interrupted. */
async function takeStock(
  run: StepRun,
  { planId, partitions }: ChosenPlan,
): Promise<{ outstanding: Outstanding[]; ended: PartitionAttempt[] }> {
  const { scope, ownership } = run;
  const { store } = scope.services;
  const earlier = planId === ownership.id ? [] : await scope.persistently(() => lastPartitionAttempts(store, planId));
  const counted = run.earlier.exist ? await scope.persistently(() => attemptsOfPlan(store, ownership.id)) : [];
  const inRun = new Set(counted.filter(({ isInRun }) => isInRun).map(({ id }) => id));
  const isEnded = (attempt: PartitionAttempt): boolean => inRun.has(attempt.id) && hasEndedByItself(attempt);
  const last = new Map(earlier.map((attempt) => [attempt.partition, attempt]));
  const outstanding = Array.from({ length: partitions }, (_, partition) => ({
    partition,
    previous: last.get(partition),
    attempt: 0,
    losses: 0,
  })).filter(({ previous }) => !previous || (previous.batchStatus !== 'COMPLETED' && !isEnded(previous)));
  // What the mapper noted in the user data must outlive a crash, as the partitions' checkpoints do.
  const plan = { planId, partitions, toRun: outstanding.length, userData: run.serializeUserData() };
  const { shared } = run.job;
  const jobState = { changes: shared.changes(), whole: shared.snapshot() };
  await scope.persistently(() => savePlan(store, ownership, { ...plan, jobState }));
  shared.saved = jobState.changes;
  return { outstanding, ended: earlier.filter(isEnded) };
}

/** A crash or failover may have undone a partition that had completed. */
async function confirmPartitions({ scope, step, database }: StepRun, results: PartitionAttempt[]): Promise<void> {
  await database.mark();
  await scope.earlierWork.confirmEnded(results.map(({ id }) => id));
  await scope.earlierWork.checkRows(step.id, true);
}

function count({ context, earlier, scope }: StepRun, attempts: readonly CountedAttempt[]): void {
  const isOwn = ({ executionId }: CountedAttempt): boolean => executionId === scope.facts.executionId;
  const before = attempts.filter((attempt) => attempt.isInRun && !isOwn(attempt));
  Object.assign(context.metrics, sumMetrics(attempts.filter(isOwn).map(({ metrics }) => metrics)));
  earlier.metrics = sumMetrics(before.map(({ metrics }) => metrics));
}

function statusOf(run: StepRun, results: readonly PartitionAttempt[], areWaiting: boolean): EndStatus {
  if (areWaiting && run.isInterrupted('STOPPED')) {
    // Whatever has failed, the other partitions run to their end first. The successor then finds the failure again.
    run.error = undefined;
    return 'STOPPED';
  }
  const failure = results.find(({ batchStatus }) => batchStatus === 'FAILED');
  if (failure?.error && failure.interruption === null) run.scope.noteLogged(failure.error);
  if (failure) run.fail(errorOf(failure));
  if (run.error) return 'FAILED';
  const unfinished = areWaiting || results.some(({ batchStatus }) => batchStatus !== 'COMPLETED');
  return unfinished || (run.control.stopping && !run.control.isLeaving) ? 'STOPPED' : 'COMPLETED';
}

async function reduce(
  run: StepRun,
  { carry }: ChosenPlan,
  reducer: PartitionReducer | undefined,
  wasReduced: boolean,
): Promise<void> {
  const { database, step } = run;
  const complete = (): unknown => reducer?.beforePartitionedStepCompletion?.();
  await (wasReduced ? withoutWrites(run, complete) : complete());
  if (reducer || step.partition?.analyzer) await saveReduced(run, carry);
  if (step.chunk) await database.commit();
}

/** The partition may have run on another machine, so its error is rebuilt from what was stored. */
function errorOf({ error, partition }: PartitionAttempt): Error {
  return error ? restoreError(error) : new BatchRuntimeError('PARTITION_FAILED', `Partition ${partition} failed.`);
}
