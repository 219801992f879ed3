import type { Store } from '../database/store.js';
import type { StoredParameters, StoredValue } from '../model/secrets/stored-parameters.js';
import type { TimerDefinition } from '../model/timers/timer-definition.js';

/** A row that may hold secrets. `value` is the column that has them. */
export interface SecretRow<Value> {
  id: number;
  value: Value;
}

export interface ExecutionSecrets extends SecretRow<StoredParameters> {
  job: string;
  secretNames: string[];
}

export interface TimerSecrets extends SecretRow<TimerDefinition> {
  timerId: string;
}

export interface PartitionSecrets extends SecretRow<StoredParameters> {
  executionId: number;
  parameters: StoredParameters;
  secretNames: string[];
}

export interface ExitStatusSecrets extends SecretRow<StoredValue> {
  executionId: number;
}

/** A column in which secrets are stored, with what else is needed to tell them. */
export class SecretColumn<Row extends SecretRow<unknown>> {
  constructor(
    private readonly place: { table: string; id: string; column: string },
    private readonly select: (schema: string) => string,
  ) {}

  page(store: Store, after: number, limit: number): Promise<Row[]> {
    const { id, column } = this.place;
    const rest = `where t.${id} > $1 and t.${column} is not null order by t.${id} limit $2`;
    return store.query(`${this.select(store.schema)} ${rest}`, [after, limit]);
  }

  /** Reads a row again, and holds it until the transaction ends. */
  async lock(store: Store, rowId: number): Promise<Row | undefined> {
    const { id, column } = this.place;
    const rest = `where t.${id} = $1 and t.${column} is not null for no key update of t`;
    return (await store.query<Row>(`${this.select(store.schema)} ${rest}`, [rowId]))[0];
  }

  async write(store: Store, rowId: number, value: Row['value']): Promise<void> {
    const { table, id, column } = this.place;
    await store.query(`update ${store.schema}.${table} set ${column} = $2 where ${id} = $1`, [
      rowId,
      JSON.stringify(value),
    ]);
  }
}

/** Every place where secrets outlast a run. A queue message holds only an id, and a declaration only digests. */
export const secretColumns = {
  executions: new SecretColumn<ExecutionSecrets>(
    { table: 'job_execution', id: 'id', column: 'parameters' },
    (schema) => `select id, parameters as value, job_xml_name as job, secret_names as "secretNames"
      from ${schema}.job_execution t`,
  ),
  timers: new SecretColumn<TimerSecrets>(
    { table: 'timer', id: 'key', column: 'definition' },
    (schema) => `select key as id, definition as value, t.id as "timerId" from ${schema}.timer t`,
  ),
  partitions: new SecretColumn<PartitionSecrets>(
    { table: 'step_execution', id: 'id', column: 'partition_properties' },
    (schema) => `select t.id, partition_properties as value, e.id as "executionId", e.parameters,
        e.secret_names as "secretNames"
      from ${schema}.step_execution t join ${schema}.job_execution e on e.id = t.execution_id`,
  ),
  exitStatuses: new SecretColumn<ExitStatusSecrets>(
    { table: 'step_execution', id: 'id', column: 'true_exit_status' },
    (schema) => `select id, true_exit_status as value, execution_id as "executionId" from ${schema}.step_execution t`,
  ),
};
