import { type ArtifactContext, BatchRuntimeError, changeContext, type Db, fatal } from '../../artifacts/index.js';
import type { MadeWriter } from './writer-group.js';

const repository = "the repository's database";

/** Keeps a group of writers to one database, since two cannot commit as one. */
export class Destinations {
  /** The databases that the writers have asked for, each with its name in a message. */
  readonly #databases = new Map<Db, string>();

  constructor(
    private readonly context: ArtifactContext,
    private readonly where: string,
  ) {}

  /** The context for the writers. */
  watching(): ArtifactContext {
    return changeContext(this.context, { datasource: (name) => this.#database(name) });
  }

  /** What the built-ins' properties show, before anything is written. */
  checkDeclared(writers: readonly MadeWriter[]): void {
    const tables = writers.filter(({ ref }) => ref === 'postgresWriter');
    this.#refuseSeveral([
      ...new Set(tables.map(({ properties }) => this.#database(properties?.datasource || undefined))),
    ]);
  }

  /** Only the open transactions tell whether other writers have written to a database, or merely read from it. */
  async checkWritten(): Promise<void> {
    const { db } = this.context;
    if ([...this.#databases.keys()].every((each) => each === db)) return;
    const written: Db[] = [];
    for (const each of new Set([db, ...this.#databases.keys()])) {
      const { rows } = await each.query('select where pg_current_xact_id_if_assigned() is not null');
      if (rows.length > 0) written.push(each);
    }
    this.#refuseSeveral(written);
  }

  #database(name: string | undefined): Db {
    if (name === undefined) return this.context.db;
    const db = this.context.datasource(name);
    this.#databases.set(db, `datasource "${name}"`);
    return db;
  }

  #refuseSeveral(databases: readonly Db[]): void {
    if (databases.length < 2) return;
    const names = databases.map((db) => this.#databases.get(db) ?? repository).join(' and ');
    const problem = `a chunk would write to ${names}, which cannot commit as one, so a crash could double or lose rows.`;
    throw fatal(
      new BatchRuntimeError('SEVERAL_DATASOURCES', `${this.where}: ${problem} Use a step for each database.`),
    );
  }
}
