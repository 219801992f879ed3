import type { Store } from '../../database/store.js';
import type { StoredParameters } from '../../model/secrets/stored-parameters.js';

/** What is known of an execution before it runs. Durations are in milliseconds. */
export interface NewExecution {
  jobName: string;
  jobXmlName: string;
  file: string;
  xml: string;
  parameters: StoredParameters;
  secretNames: readonly string[];
  restartable: boolean;
  recoverable: boolean;
  concurrencyLimit?: number;
  expectedDuration?: number;
  timeAllowed?: number;
  /** The process that will run it in the foreground. */
  owner?: string;
  startedBy?: string;
  timerId?: string;
}

/** Gives an SQL expression that queues the execution, from the expressions of its id and its job's name. */
export type EnqueueExpression = (id: string, job: string) => string;

/** Creates an instance, its first execution and its queue message in one statement. Gives nothing for a used key. */
export async function insertFirstExecution(
  store: Store,
  execution: NewExecution,
  idempotencyKey: string | undefined,
  enqueue: EnqueueExpression,
): Promise<number | undefined> {
  const instance = `insert into ${store.schema}.job_instance (job_name, job_xml_name, idempotency_key) values ($1, $2, $15)
    on conflict (job_xml_name, idempotency_key) where idempotency_key is not null do nothing
    returning id, false as is_restart, null::text as start_position, false as apart`;
  return insertExecution(store, instance, execution, idempotencyKey, enqueue);
}

/** Creates the next execution of the instance that `previousId` belongs to. */
export async function insertRestart(
  store: Store,
  previousId: number,
  execution: NewExecution,
  enqueue: EnqueueExpression,
): Promise<number> {
  // An interrupted execution did not choose where to go on, so its successor begins where it began.
  const instance = `select instance_id as id, true as is_restart, apart,
      case when interruption in ('worker-lost', 'database-lost', 'handover') or start_time is null
        then start_position else restart_position end as start_position
    from ${store.schema}.job_execution where id = $15`;
  return (await insertExecution(store, instance, execution, previousId, enqueue)) as number;
}

async function insertExecution(
  store: Store,
  instance: string,
  execution: NewExecution,
  instanceValue: unknown,
  enqueue: EnqueueExpression,
): Promise<number | undefined> {
  const [row] = await store.prepared<{ id: number }>(
    `with instance as (${instance}),
     execution as (
       insert into ${store.schema}.job_execution (instance_id, is_restart, start_position, apart, job_name, job_xml_name,
         parameters, secret_names, restartable, recoverable, concurrency_limit, expected_duration, time_allowed,
         owner, foreground, started_by, timer_id)
       select id, is_restart, start_position, apart, $1, $2, $3, $4, $5, $6, $7, $8 * interval '1ms', $9 * interval '1ms',
         $10, $10::text is not null, $11, $12
       from instance returning id, job_xml_name, foreground
     ),
     detail as (
       insert into ${store.schema}.execution_detail (execution_id, job_file, job_xml) select id, $13, $14 from execution
     )
     select id, case when not foreground then ${enqueue('execution.id', 'execution.job_xml_name')} end from execution`,
    [
      execution.jobName,
      execution.jobXmlName,
      JSON.stringify(execution.parameters),
      execution.secretNames,
      execution.restartable,
      execution.recoverable,
      execution.concurrencyLimit,
      execution.expectedDuration,
      execution.timeAllowed,
      execution.owner,
      execution.startedBy,
      execution.timerId,
      execution.file,
      execution.xml,
      instanceValue,
    ],
  );
  return row?.id;
}

/** Gives an execution that no worker has taken another version of its job. */
export async function redefineExecution(store: Store, id: number, job: NewExecution): Promise<void> {
  await store.query(
    `with execution as (
       update ${store.schema}.job_execution
       set epoch = epoch + 1, job_name = case when is_restart then job_name else $2 end,
         parameters = $11, secret_names = $3, restartable = $4, recoverable = $5,
         concurrency_limit = $6, expected_duration = $7 * interval '1ms', time_allowed = $8 * interval '1ms'
       where id = $1 and batch_status = 'STARTING' returning id, instance_id, is_restart
     ), instance as (
       update ${store.schema}.job_instance set job_name = $2
       where id = (select instance_id from execution where not is_restart)
     )
     update ${store.schema}.execution_detail set job_file = $9, job_xml = $10
     where execution_id = (select id from execution)`,
    [
      id,
      job.jobName,
      job.secretNames,
      job.restartable,
      job.recoverable,
      job.concurrencyLimit,
      job.expectedDuration,
      job.timeAllowed,
      job.file,
      job.xml,
      JSON.stringify(job.parameters),
    ],
  );
}

/** The execution that was created with an idempotency key. */
export async function executionWithKey(store: Store, jobXmlName: string, key: string): Promise<number | undefined> {
  const [row] = await store.query<{ id: number | null }>(
    `select min(e.id) as id from ${store.schema}.job_instance i join ${store.schema}.job_execution e on e.instance_id = i.id
     where i.job_xml_name = $1 and i.idempotency_key = $2`,
    [jobXmlName, key],
  );
  return row?.id ?? undefined;
}

/** An id for a successor, so that its predecessor can name it in the update that ends it. */
export async function nextExecutionId(store: Store): Promise<number> {
  const [row] = await store.query<{ id: number }>(`select nextval(pg_get_serial_sequence($1, 'id')) as id`, [
    `${store.schema}.job_execution`,
  ]);
  return (row as { id: number }).id;
}

/** Creates the execution that goes on after an interruption, with the same XML and parameters. */
export async function insertSuccessor(store: Store, id: number, previousId: number, losses: number): Promise<void> {
  const kept = `instance_id, start_position, job_name, job_xml_name, parameters, secret_names, restartable, recoverable,
    concurrency_limit, expected_duration, time_allowed, timer_id, apart`;
  await store.query(
    `with execution as (
       insert into ${store.schema}.job_execution (id, losses, is_restart, started_by, ${kept})
       select $1, $3, true, 'recovery', ${kept} from ${store.schema}.job_execution where id = $2
     )
     insert into ${store.schema}.execution_detail (execution_id, job_file, job_xml)
     select $1, job_file, job_xml from ${store.schema}.execution_detail where execution_id = $2`,
    [id, previousId, losses],
  );
}

/** Deletes the successor that recovery queued, if no worker has taken it: a user's restart or abandon overrules it. */
export async function withdrawSuccessor(store: Store, previousId: number): Promise<void> {
  await store.query(
    `with withdrawn as (
       delete from ${store.schema}.job_execution
       where id = (select resumed_by from ${store.schema}.job_execution where id = $1) and batch_status = 'STARTING'
       returning id
     )
     update ${store.schema}.job_execution set resumed_by = null, restarted = false
     where id = $1 and exists (select from withdrawn)`,
    [previousId],
  );
}
