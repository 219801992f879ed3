import type { Level } from '../database/session.js';
import { explainAborted } from '../database/session-db.js';
import { literal } from '../database/sql-text.js';
import type { BatchStatus } from '../model/batch-status.js';
import { BatchRuntimeError } from '../model/errors.js';
import { fatal } from '../model/fatal.js';
import type { Progress } from '../model/execution.js';
import { ConnectionLostError, LeaseLostError } from '../model/runtime-errors.js';
import { toError } from '../model/stored-error.js';
import type { Lease } from './lease.js';
import { endConnectionsStatement, secureTransactionId, settle, stepConnectionName } from './pending-commits.js';
import { insertRejects, type NewReject } from './rejected-records.js';
import { RunDatabase } from './run-database.js';
import { type Attempt, attemptColumns, type Checkpoint, type PendingCommit } from './step-executions.js';
import type { WorkDatabases } from './work-databases.js';

export interface ChunkCommit {
  checkpoint: Checkpoint;
  previous: Checkpoint;
  progress: Progress | null;
  rejects: readonly NewReject[];
}

/** The connections of one step or partition, and the commit of its chunks. */
export class StepDatabase extends RunDatabase {
  constructor(
    databases: WorkDatabases,
    workerId: string,
    private readonly lease: Lease,
  ) {
    const fence = `select ${databases.store.schema}.assert_step_owner(${lease.id}, ${lease.epoch})`;
    super(databases, stepConnectionName(workerId, lease.id), fence, (name) =>
      endPredecessors(databases, lease.id, name),
    );
  }

  /**
   * Commits the chunk's writes, its rejects and its checkpoint as one, and gives the step's stored status. After an
   * error nothing is committed, unless it is a ConnectionLostError: then `reload` tells.
   */
  async commitChunk({ checkpoint, previous, progress, rejects }: ChunkCommit): Promise<BatchStatus> {
    const [own, ...others] = this.participants;
    let status: BatchStatus;
    try {
      if (rejects.length > 0) await this.storeRejects(rejects, checkpoint.metrics.commitCount);
      const pending = others.length > 0 ? await this.#prepareDatasources(previous) : null;
      const result = await this.own.session.commit(
        own?.levels.pop() as Level,
        this.#save(checkpoint, progress, pending),
      );
      status = (result?.rows[0] as { status: BatchStatus }).status;
    } catch (error) {
      throw explainAborted(error);
    }
    try {
      for (const { session, levels } of others) await session.commit(levels.pop() as Level);
    } catch (error) {
      throw error instanceof ConnectionLostError ? error : new ConnectionLostError(toError(error));
    }
    return status;
  }

  storeRejects(rejects: readonly NewReject[], chunk = 0): Promise<void> {
    return insertRejects(this.databases.store, this.db, this.lease.id, chunk, rejects);
  }

  /** The checkpoint that holds after a connection broke, perhaps in the middle of a commit. */
  async reload(): Promise<Checkpoint> {
    for (const { session } of this.participants) session.connection.reset();
    const { store } = this.databases;
    const [attempt] = await store.persistently(async () => {
      // The old connection may live on at the server, with a COMMIT still unread. It must be gone before the row is read.
      while ((await store.query(endConnectionsStatement, [[this.connectionName]])).length > 0) continue;
      return store.query<Attempt>(
        `select ${attemptColumns} from ${store.schema}.step_execution s where id = $1 and epoch = $2 for share`,
        [this.lease.id, this.lease.epoch],
      );
    });
    if (!attempt) throw new LeaseLostError();
    return settle(this.databases, attempt);
  }

  #save(checkpoint: Checkpoint, progress: Progress | null, pending: PendingCommit | null): string {
    const { readerCheckpoint, writerCheckpoint, userData, metrics } = checkpoint;
    const json = [metrics, progress, pending].map((value) => value && JSON.stringify(value));
    const values = [this.lease.id, this.lease.epoch, readerCheckpoint, writerCheckpoint, userData, ...json];
    return `select ${this.databases.store.schema}.save_checkpoint(${values.map(literal).join(', ')}) as status`;
  }

  /** Finds the datasource that the chunk wrote to, and raises now what its commit would raise. */
  async #prepareDatasources(previous: Checkpoint): Promise<PendingCommit | null> {
    const written: PendingCommit[] = [];
    for (const { name, session, db } of this.participants) {
      if (name === undefined || !session.touched) continue;
      const { rows } = await db.query<{ xid: string | null }>(
        'set constraints all immediate; select pg_current_xact_id_if_assigned()::text as xid',
      );
      if (rows[0]?.xid) written.push({ datasource: name, xid: rows[0].xid, previous });
    }
    if (written.length > 1) {
      const names = written.map(({ datasource }) => `"${datasource}"`).join(' and ');
      const message = `A chunk wrote to datasources ${names}, which cannot commit as one. Use a step for each.`;
      throw fatal(new BatchRuntimeError('SEVERAL_DATASOURCES', message));
    }
    if (written[0]) await secureTransactionId(this.databases.storeOn(written[0].datasource));
    return written[0] ?? null;
  }
}

/** Recovery cannot reach a datasource, so a step ends there the connections of the attempts that were cut off before it. */
async function endPredecessors(databases: WorkDatabases, stepId: number, datasource: string): Promise<void> {
  const { store } = databases;
  const earlier = await store.query<{ id: number; owner: string }>(
    `select s.id, s.owner
     from ${store.schema}.step_execution own
     join ${store.schema}.job_execution own_execution on own_execution.id = own.execution_id
     join ${store.schema}.job_execution e on e.instance_id = own_execution.instance_id
     join ${store.schema}.step_execution s on s.execution_id = e.id
     where own.id = $1 and s.batch_status = 'FAILED' and s.owner is not null`,
    [stepId],
  );
  const names = earlier.map(({ owner, id }) => stepConnectionName(owner, id));
  if (names.length > 0) await databases.storeOn(datasource).query(endConnectionsStatement, [names]);
}
