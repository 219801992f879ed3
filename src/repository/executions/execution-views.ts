import type { Store } from '../../database/store.js';
import type { ExecutionWarning, JobExecution } from '../../model/executions/execution.js';
import type { ExecutionFilter } from '../../model/executions/queries.js';
import { maskParameters, type StoredParameters } from '../../model/secrets/stored-parameters.js';
import { warningsExpression } from './execution-warnings.js';
import { isInRunOf } from './runs.js';
import { stepsOfExecutions, stepsOfRuns } from './step-views.js';

type History = Pick<JobExecution, 'warnings' | 'wholeRun'>;
type ExecutionRow = Omit<JobExecution, 'parameters' | 'steps' | keyof History> & {
  parameters: StoredParameters;
  secretNames: string[];
  hasHistory: boolean;
};

const columns = `id as "executionId", instance_id as "instanceId", job_name as "jobName", job_xml_name as "jobXmlName",
  batch_status as "batchStatus", exit_status as "exitStatus", parameters, create_time as "createTime",
  start_time as "startTime", end_time as "endTime", last_updated_time as "lastUpdatedTime", error,
  started_by as "startedBy", stopped_by as "stoppedBy", abandoned_by as "abandonedBy", timer_id as "timerId",
  owner as "workerId", interruption, resumed_by as "resumedBy", secret_names as "secretNames"`;

export async function findExecution(store: Store, id: number): Promise<JobExecution | undefined> {
  const rows = await store.prepared<ExecutionRow>(`${selectExecutions(store)} where id = $1`, [id]);
  return (await withSteps(store, rows))[0];
}

export async function listExecutions(store: Store, filter: ExecutionFilter): Promise<JobExecution[]> {
  const statuses = [...new Set([filter.status ?? []].flat())];
  const { sql } = store;
  let query = store.db
    .selectFrom('job_execution')
    .select('id')
    .orderBy('id', 'desc')
    .limit(filter.limit ?? 50);
  if (filter.instanceId !== undefined) query = query.where('instance_id', '=', filter.instanceId);
  if (filter.before !== undefined) query = query.where('id', '<', filter.before);
  if (filter.latest) query = query.where((eb) => eb.not('restarted'));
  if (filter.since) {
    // Ids grow with time, so a bound on the id spares a walk back through all history. The margin covers a slow start.
    const earliest = store.db
      .selectFrom('job_execution')
      .select('id')
      .where('create_time', '>=', filter.since)
      .orderBy('create_time')
      .limit(100);
    const firstId = store.db.selectFrom(earliest.as('earliest')).select(({ fn }) => fn.min('earliest.id').as('id'));
    query = query.where('create_time', '>=', filter.since).where('id', '>=', firstId);
  }
  // One branch for each name and status, so that each reads its own index in order and stops at the limit.
  const { job } = filter;
  const byName =
    job === undefined ? [query] : [query.where('job_xml_name', '=', job), query.where('job_name', '=', job)];
  const branches = byName.flatMap((each) =>
    statuses.length === 0 ? [each] : statuses.map((status) => each.where('batch_status', '=', status)),
  );
  const union = sql<{ id: number }>`${sql.join(branches, sql` union `)}`;
  const ids = (await union.execute(store.db)).rows.map(({ id }) => id).sort((a, b) => b - a);
  return executionsById(store, ids.slice(0, filter.limit ?? 50));
}

/** The latest execution of each of these jobs that has one. */
export async function lastExecutions(store: Store, jobXmlNames: readonly string[]): Promise<JobExecution[]> {
  const rows = await store.query<{ id: number }>(
    `select last.id from unnest($1::text[]) job (name), lateral (
       select id from ${store.schema}.job_execution
       where job_xml_name >= name and job_xml_name <= name order by job_xml_name desc, id desc limit 1) last`,
    [jobXmlNames],
  );
  return executionsById(
    store,
    rows.map(({ id }) => id),
  );
}

/** Those of these executions that have ended, or no longer exist. */
export async function endedAmong(store: Store, ids: readonly number[]): Promise<number[]> {
  const rows = await store.query<{ id: number }>(
    `select wanted.id from unnest($1::bigint[]) wanted (id) left join ${store.schema}.job_execution e on e.id = wanted.id
     where e.id is null or e.end_time is not null`,
    [ids],
  );
  return rows.map(({ id }) => id);
}

/** The job XML that an execution ran. */
export async function jobXmlOf(store: Store, id: number): Promise<{ file: string; xml: string } | undefined> {
  return store.db
    .selectFrom('execution_detail')
    .select(['job_file as file', 'job_xml as xml'])
    .where('execution_id', '=', id)
    .executeTakeFirst();
}

async function executionsById(store: Store, ids: readonly number[]): Promise<JobExecution[]> {
  if (ids.length === 0) return [];
  const text = `${selectExecutions(store)} where id = any ($1) order by id desc`;
  return withSteps(store, await store.query<ExecutionRow>(text, [ids]));
}

function selectExecutions(store: Store): string {
  const hasWarnings = `exists (select from ${store.schema}.execution_warning where execution_id = e.id offset 0)`;
  return `select ${columns}, is_restart or ${hasWarnings} as "hasHistory" from ${store.schema}.job_execution e`;
}

/** Apart from the executions' own query, since most have neither warnings nor a predecessor. */
async function historiesOf(store: Store, ids: readonly number[]): Promise<Map<number, History>> {
  if (ids.length === 0) return new Map();
  const rows = await store.query<{ id: number; warnings: ExecutionWarning[]; runIds: number[] }>(
    `select id, ${warningsExpression(store, 'e')} as warnings,
       (select json_agg(member.id order by member.id) from ${store.schema}.job_execution member
        where ${isInRunOf(store, 'member', 'e')}) as "runIds"
     from ${store.schema}.job_execution e where id = any ($1)`,
    [ids],
  );
  const resumed = rows.map(({ runIds }) => runIds).filter(({ length }) => length > 1);
  const wholeSteps = await stepsOfRuns(store, resumed);
  return new Map(
    rows.map(({ id, warnings, runIds }) => {
      const steps = wholeSteps[resumed.indexOf(runIds)];
      return [id, { warnings, wholeRun: steps ? { executionIds: runIds, steps } : null }];
    }),
  );
}

async function withSteps(store: Store, rows: ExecutionRow[]): Promise<JobExecution[]> {
  if (rows.length === 0) return [];
  const steps = await stepsOfExecutions(
    store,
    rows.map(({ executionId }) => executionId),
  );
  const histories = await historiesOf(
    store,
    rows.filter(({ hasHistory }) => hasHistory).map(({ executionId }) => executionId),
  );
  return rows.map(({ secretNames, hasHistory, ...row }) => ({
    ...row,
    parameters: maskParameters(row.parameters, secretNames),
    steps: steps.get(row.executionId) ?? [],
    ...((hasHistory && histories.get(row.executionId)) || { warnings: [], wholeRun: null }),
  }));
}
