import { executionConnectionName } from '../../database/connections/application-names.js';
import { factsOf, preambleFor } from '../../database/connections/connection-facts.js';
import { type Level, Session } from '../../database/sessions/session.js';
import { SessionDb } from '../../database/sessions/session-db.js';
import { signalConnections } from '../../database/connections/signal-connections.js';
import type { Db } from '../../model/sql/db.js';
import type { ConnectionLostError } from '../../model/errors/runtime-errors.js';
import type { Ownership } from '../ownership/ownership.js';
import type { WorkDatabases } from './work-databases.js';

const datasourcePatience = 10_000;

/** A session and the levels that the runtime has opened on it. */
export interface Participant {
  /** The datasource's name. Absent for the repository's database. */
  readonly name?: string;
  readonly session: Session;
  readonly db: Db;
  readonly levels: Level[];
}

/** The connections of a job's or a step's artifacts, whose transactions and savepoints the runtime moves together. */
export class RunDatabase {
  protected readonly own: Participant;
  protected readonly participants: Participant[];

  constructor(
    protected readonly databases: WorkDatabases,
    protected readonly connectionName: string,
    private readonly fence: string,
  ) {
    const session = new Session({
      pool: () => databases.own,
      name: connectionName,
      schema: databases.store.schemaName,
      admit: async (client) => {
        await client.query([...preambleFor(factsOf(client)!), fence].join('; '));
        await this.admitted?.(undefined);
      },
      checkOwnership: () => this.#checkOwnership(),
      patience: Infinity,
      fence,
    });
    this.own = { session, db: new SessionDb(session), levels: [] };
    this.participants = [this.own];
  }

  /** For the artifacts that run outside any step. */
  static forExecution(databases: WorkDatabases, workerId: string, { id, epoch }: Ownership): RunDatabase {
    const fence = `select ${databases.store.schema}.assert_execution_owner(${id}, ${epoch})`;
    return new RunDatabase(databases, executionConnectionName(workerId, id), fence);
  }

  /** For work that has no execution, and so no owner to be fenced. */
  static outsideExecutions(databases: WorkDatabases, workerId: string): RunDatabase {
    return new this(databases, executionConnectionName(workerId, 0), 'select');
  }

  get db(): Db {
    return this.own.db;
  }

  /** The error of a connection that broke under the current transaction. */
  get lost(): ConnectionLostError | undefined {
    return this.participants.find(({ session }) => session.lost)?.session.lost;
  }

  /** Whether an artifact sent a BEGIN of its own and never ended it. */
  get leftOpen(): boolean {
    return this.participants.some(({ session }) => session.connection.inTransaction);
  }

  datasource(name: string): Db {
    const pool = this.databases.datasource(name);
    const known = this.participants.find((each) => each.name !== undefined && each.session.options.pool() === pool);
    if (known) return known.db;
    const session = new Session({
      pool: () => pool,
      checkOwnership: () => this.#checkOwnership(),
      name: this.connectionName,
      schema: this.databases.store.schemaName,
      admit: async () => {
        await this.#checkOwnership();
        await this.admitted?.(name);
      },
      patience: datasourcePatience,
    });
    const participant = {
      name,
      session,
      db: new SessionDb(session),
      levels: this.own.levels.map(() => session.begin()),
    };
    this.participants.push(participant);
    return participant.db;
  }

  /** Opens a transaction, or a savepoint within it. */
  begin(): void {
    for (const { session, levels } of this.participants) levels.push(session.begin());
  }

  /** Keeps the work of the innermost savepoint. */
  release(): void {
    for (const { session, levels } of this.participants) session.release(levels.pop() as Level);
  }

  /** Commits a transaction that holds no checkpoint. The repository goes first, since it holds the fence. */
  async commit(): Promise<void> {
    const { store } = this.databases;
    const onlyOthers = !this.own.session.touched && this.participants.some(({ session }) => session.touched);
    if (onlyOthers) await store.query(this.fence);
    for (const { session, levels } of this.participants) await session.commit(levels.pop() as Level);
  }

  /** Undoes the innermost savepoint, or with `all` the whole transaction. */
  async rollback(all = false): Promise<void> {
    for (const { session, levels } of this.participants) {
      const [level] = levels.splice(all ? 0 : -1);
      if (level) await session.rollback(level);
    }
  }

  async cancelStatements(): Promise<void> {
    const busy = this.participants.filter(({ session }) => session.connection.isBusy);
    await Promise.all(
      busy.map(({ name }) =>
        signalConnections(this.databases.storeOn(name), 'cancel', [this.connectionName], 'active'),
      ),
    );
  }

  async close(reason?: Error): Promise<void> {
    await Promise.all(this.participants.map(({ session }) => session.connection.close(reason)));
  }

  /** Runs for each new connection, before any statement of an artifact. */
  protected admitted?(datasource: string | undefined): Promise<void>;

  async #checkOwnership(): Promise<void> {
    const { store } = this.databases;
    await store.persistently(() => store.query(this.fence));
  }
}
