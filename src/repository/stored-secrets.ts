import type { NotNull, SelectQueryBuilder } from 'kysely';
import type { Store } from '../database/store.js';

/** A row that may hold secrets. `value` is the column that has them. */
export interface SecretRow<Value> {
  id: number;
  value: Value;
}

/** A column in which secrets are stored, with what else is needed to tell them. */
export interface SecretColumn<Row extends SecretRow<unknown>> {
  page(store: Store, after: number, limit: number): Promise<Row[]>;
  /** Reads a row again, and holds it until the transaction ends. */
  lock(store: Store, rowId: number): Promise<Row | undefined>;
  write(store: Store, rowId: number, value: Row['value']): Promise<void>;
}

/** `select` gives the rows that have a value, from a table that it calls `t` and whose primary key is `key`. */
function secretColumn<Database, From extends keyof Database, Row extends SecretRow<unknown>>(
  key: 't.id' | 't.key',
  select: (db: Store['db']) => SelectQueryBuilder<Database, From, Row>,
  update: (db: Store['db'], rowId: number, json: string) => Promise<unknown>,
): SecretColumn<Row> {
  return {
    page: ({ db, sql }, after, limit) =>
      select(db)
        .where(sql<boolean>`${sql.ref(key)} > ${after}`)
        .orderBy(sql.ref(key))
        .limit(limit)
        .execute(),
    lock: ({ db, sql }, rowId) =>
      select(db)
        .where(sql<boolean>`${sql.ref(key)} = ${rowId}`)
        .modifyEnd(sql`for no key update of t`)
        .executeTakeFirst(),
    async write({ db }, rowId, value) {
      await update(db, rowId, JSON.stringify(value));
    },
  };
}

/** Every place where secrets outlast a run. A queue message holds only an id, and a declaration only digests. */
export const secretColumns = {
  executions: secretColumn(
    't.id',
    (db) =>
      db
        .selectFrom('job_execution as t')
        .select(['id', 'parameters as value', 'job_xml_name as job', 'secret_names as secretNames']),
    (db, id, json) => db.updateTable('job_execution').set('parameters', json).where('id', '=', id).execute(),
  ),
  timers: secretColumn(
    't.key',
    (db) => db.selectFrom('timer as t').select(['key as id', 'definition as value', 't.id as timerId']),
    (db, key, json) => db.updateTable('timer').set('definition', json).where('key', '=', key).execute(),
  ),
  partitions: secretColumn(
    't.id',
    (db) =>
      db
        .selectFrom('step_execution as t')
        .innerJoin('job_execution as e', 'e.id', 't.execution_id')
        .select([
          't.id',
          't.partition_properties as value',
          'e.id as executionId',
          'e.parameters',
          'e.secret_names as secretNames',
        ])
        .where('t.partition_properties', 'is not', null)
        .$narrowType<{ value: NotNull }>(),
    (db, id, json) => db.updateTable('step_execution').set('partition_properties', json).where('id', '=', id).execute(),
  ),
  exitStatuses: secretColumn(
    't.id',
    (db) =>
      db
        .selectFrom('step_execution as t')
        .select(['id', 'true_exit_status as value', 'execution_id as executionId'])
        .where('true_exit_status', 'is not', null)
        .$narrowType<{ value: NotNull }>(),
    (db, id, json) => db.updateTable('step_execution').set('true_exit_status', json).where('id', '=', id).execute(),
  ),
};
