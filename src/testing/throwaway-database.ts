import { randomBytes } from 'node:crypto';
import { ConnectionPool } from '../database/connections/connection-pool.js';
import { EmbeddedPostgres } from '../database/embedded/embedded-postgres.js';
import type { QueryResult } from '../model/sql/db.js';
import { InvalidInputError } from '../model/errors/errors.js';
import type { TestDb } from './test-runtime.js';

const prefix = 'batchwright_test_';
/** Their schemas are made beforehand, since a datasource is asked for synchronously. */
const mostDatasources = 10;
/** A database this old was left by a test that was killed. */
const abandonedAfter = 3_600_000;

/**
 * Schemas for one test: one for the runtime, one for the job's own tables and one for each datasource. On the embedded
 * server they are in a database of their own, so that even `public.orders` is not the developer's table.
 */
export class ThrowawayDatabase {
  readonly schema = `${prefix}${Date.now()}_${randomBytes(4).toString('hex')}`;
  readonly #datasources: string[] = [];
  readonly #pools = new Map<string, ConnectionPool>();
  readonly #undo: (() => Promise<unknown>)[] = [];
  #server = '';

  /** The URL for the runtime and for `context.db`. */
  get url(): string {
    return withSearchPath(this.#server, `${this.schema}_0`);
  }

  /** With no URL, it uses the project's embedded server. Call `drop` even if this fails. */
  async create(url: string | undefined, projectDir: string): Promise<void> {
    this.#server = url ?? (await this.#createEmbedded(projectDir));
    const schemas = Array.from({ length: mostDatasources + 1 }, (_, number) => `${this.schema}_${number}`);
    await runOnce(this.#server, schemas.map((schema) => `create schema ${schema}`).join(';'));
    if (url) this.#undo.push(() => runOnce(url, `drop schema if exists ${[this.schema, ...schemas].join()} cascade`));
    await this.#confirmSearchPath();
  }

  datasourceUrl(name: string): string {
    if (!this.#datasources.includes(name)) this.#datasources.push(name);
    const number = this.#datasources.indexOf(name) + 1;
    if (number <= mostDatasources) return withSearchPath(this.#server, `${this.schema}_${number}`);
    const message = `A test has ${mostDatasources} throwaway datasources. Give "${name}" a URL in the datasources option.`;
    throw new InvalidInputError('TOO_MANY_DATASOURCES', message);
  }

  /** Connects at its first statement. */
  dbAt(url: string): TestDb {
    const pool = this.#pools.get(url) ?? ConnectionPool.open({ connectionString: url, max: 4 });
    this.#pools.set(url, pool);
    return { query: (text, values) => run(pool, text, values) };
  }

  async drop(): Promise<void> {
    await Promise.all([...this.#pools.values()].map((pool) => pool.close()));
    await this.#undoAll();
  }

  /** A pooler may drop the URL's options, and the test's SQL would then find the real tables. */
  async #confirmSearchPath(): Promise<void> {
    const { rows } = await runOnce<{ path: string }>(this.url, `select current_setting('search_path') as path`);
    if (rows[0]?.path === `${this.schema}_0`) return;
    throw new InvalidInputError(
      'TEST_DATABASE_NOT_ISOLATED',
      'The test database ignores the search path that keeps a test from your real tables, as PgBouncer does. Give the ' +
        'URL of Postgres itself, or none to use the embedded database.',
    );
  }

  async #undoAll(): Promise<void> {
    const undo = this.#undo.pop();
    if (!undo) return;
    try {
      await undo();
    } finally {
      await this.#undoAll();
    }
  }

  async #createEmbedded(projectDir: string): Promise<string> {
    const hold = await new EmbeddedPostgres(projectDir).acquire();
    this.#undo.push(() => hold.release());
    await dropAbandoned(hold.url);
    await runOnce(hold.url, `create database ${this.schema} template template0`);
    this.#undo.push(() => runOnce(hold.url, `drop database if exists ${this.schema} with (force)`));
    return hold.url.replace(/\/postgres(?=\?|$)/, `/${this.schema}`);
  }
}

async function dropAbandoned(url: string): Promise<void> {
  const { rows } = await runOnce<{ name: string }>(
    url,
    `select datname as name from pg_database d
     where substring(datname from '^${prefix}(\\d{13})_[0-9a-f]{8}$')::bigint < ${Date.now() - abandonedAfter}
       and not exists (select from pg_stat_activity where datid = d.oid)`,
  );
  for (const { name } of rows) await runOnce(url, `drop database if exists ${name} with (force)`);
}

function withSearchPath(url: string, schema: string): string {
  const [address, query] = url.split(/\?(.*)/);
  const parameters = new URLSearchParams(query);
  parameters.set('options', `${parameters.get('options') ?? ''} -c search_path=${schema}`.trim());
  return `${address}?${parameters.toString()}`;
}

function runOnce<Row>(url: string, text: string): Promise<QueryResult<Row>> {
  const pool = ConnectionPool.open({ connectionString: url, max: 1 });
  return run<Row>(pool, text).finally(() => pool.close());
}

async function run<Row>(pool: ConnectionPool, text: string, values?: readonly unknown[]): Promise<QueryResult<Row>> {
  const client = await pool.connect();
  try {
    return [await client.query(text, values && [...values])].flat().at(-1) as QueryResult<Row>;
  } finally {
    pool.release(client);
  }
}
