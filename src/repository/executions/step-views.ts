import type { Store } from '../../database/store.js';
import type { PartitionExecution, Progress, StepExecution } from '../../model/executions/execution.js';
import { sumMetrics } from '../../model/executions/metrics.js';
import { groupBy } from '../../model/values/group-by.js';
import { deserialize } from '../../model/values/serialization.js';
import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import { isInRunOf } from './runs.js';

interface StepRow extends Omit<PartitionExecution, 'partition'> {
  id: number;
  executionId: number;
  parentId: number | null;
  partition: number | null;
  stepName: string;
  planId: number | null;
  partitionsToRun: number | null;
  userData: string | null;
  trueExitStatus: StoredValue | null;
}

/** The steps of each of these executions, in the order in which they began. */
export async function stepsOfExecutions(store: Store, ids: readonly number[]): Promise<Map<number, StepExecution[]>> {
  const rows =
    ids.length === 1
      ? await stepRows(store, 'execution_id = $1', ids[0])
      : await stepRows(store, 'execution_id = any ($1)', ids);
  const partitions = groupBy(rows, (row) => row.parentId);
  const steps = groupBy(partitions.get(null) ?? [], (row) => row.executionId);
  return new Map(ids.map((id) => [id, (steps.get(id) ?? []).map((row) => toStep(row, partitions.get(row.id) ?? []))]));
}

/**
 * The step executions with these ids, in the order given, each as one with its interrupted predecessors. They are for a
 * decider, and have their true exit statuses.
 */
export async function stepsById(
  store: Store,
  ids: readonly number[],
  restore: (exitStatus: StoredValue) => string,
): Promise<StepExecution[]> {
  const { schema } = store;
  const rows = await stepRows(
    store,
    `(execution_id, step_name) in (
       select e.id, asked.step_name from ${schema}.step_execution asked
       join ${schema}.job_execution own on own.id = asked.execution_id
       join ${schema}.job_execution e on ${isInRunOf(store, 'e', 'own')} where asked.id = any ($1))`,
    ids,
  );
  const steps = wholeSteps(
    rows.map((row) => (row.trueExitStatus === null ? row : { ...row, exitStatus: restore(row.trueExitStatus) })),
  );
  return ids.flatMap((id) => steps.filter(({ stepExecutionId }) => stepExecutionId === id));
}

/** For each list of the executions of a run, its steps as if nothing had interrupted them. */
export async function stepsOfRuns(store: Store, runs: readonly (readonly number[])[]): Promise<StepExecution[][]> {
  if (runs.length === 0) return [];
  const rows = await stepRows(store, 'execution_id = any ($1)', runs.flat());
  return runs.map((ids) => wholeSteps(rows.filter(({ executionId }) => ids.includes(executionId))));
}

function wholeSteps(rows: readonly StepRow[]): StepExecution[] {
  return [...groupBy(rows, (row) => row.stepName).values()].map((ofStep) => {
    const step = joined(ofStep.filter(({ parentId }) => parentId === null));
    const ofPlan = ofStep.filter(({ parentId, planId }) => parentId !== null && planId === step.planId);
    const partitions = [...groupBy(ofPlan, (row) => row.partition).values()].map(joined);
    const completedBefore = partitions.filter((row) => row.parentId !== step.id && row.batchStatus === 'COMPLETED');
    const partitionsToRun = (step.partitionsToRun ?? 0) + completedBefore.length;
    return toStep({ ...step, partitionsToRun }, partitions);
  });
}

/** The last of several attempts, with the start of the first and the counts of all. */
function joined(attempts: readonly StepRow[]): StepRow {
  const startTime = attempts.find((attempt) => attempt.startTime)?.startTime ?? null;
  return { ...(attempts.at(-1) as StepRow), startTime, metrics: sumMetrics(attempts.map(({ metrics }) => metrics)) };
}

function stepRows(store: Store, condition: string, value: unknown): Promise<StepRow[]> {
  const text = `select id, execution_id as "executionId", parent_id as "parentId", partition, step_name as "stepName",
      batch_status as "batchStatus", exit_status as "exitStatus", start_time as "startTime", end_time as "endTime", error,
      owner as "workerId", metrics, progress, plan_id as "planId", partitions_to_run as "partitionsToRun",
      case when parent_id is null then user_data end as "userData", true_exit_status as "trueExitStatus"
    from ${store.schema}.step_execution where ${condition} order by id`;
  return Array.isArray(value) ? store.query<StepRow>(text, [value]) : store.prepared<StepRow>(text, [value]);
}

function toStep(row: StepRow, partitions: StepRow[]): StepExecution {
  const step = {
    stepExecutionId: row.id,
    stepName: row.stepName,
    ...runOf(row),
    metrics: sumMetrics([row, ...partitions].map(({ metrics }) => metrics)),
    progress: row.progress ?? combinedProgress(row, partitions),
    partitions: partitions.map((partition) => ({
      partition: partition.partition ?? 0,
      ...runOf(partition),
      workerId: partition.workerId,
      metrics: sumMetrics([partition.metrics]),
      progress: partition.progress,
    })),
  };
  return Object.defineProperty(step, 'persistentUserData', { get: () => deserialize(row.userData) }) as StepExecution;
}

function runOf(row: StepRow): Pick<StepRow, 'batchStatus' | 'exitStatus' | 'startTime' | 'endTime' | 'error'> {
  const { batchStatus, exitStatus, startTime, endTime, error } = row;
  return { batchStatus, exitStatus, startTime, endTime, error };
}

/** Partitions may count in different units, so the whole is measured in partitions. */
function combinedProgress(step: StepRow, attempts: StepRow[]): Progress | null {
  const total = step.partitionsToRun;
  if (!total || !step.startTime) return null;
  const latest = [...new Map(attempts.map((attempt) => [attempt.partition, attempt])).values()];
  const shares = latest.map((row) => (row.batchStatus === 'COMPLETED' ? 1 : (row.progress?.percent ?? 0) / 100));
  const done = shares.reduce((sum, share) => sum + share, 0);
  const seconds = ((step.endTime ?? new Date()).getTime() - step.startTime.getTime()) / 1000;
  const { readCount } = sumMetrics(attempts.map(({ metrics }) => metrics));
  return {
    done,
    total,
    percent: (100 * done) / total,
    rate: readCount > 0 && seconds > 0 ? readCount / seconds : null,
    secondsLeft: done > 0 && seconds > 0 && !step.endTime ? (seconds * (total - done)) / done : null,
  };
}
