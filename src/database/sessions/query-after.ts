import pg from 'pg';

/** The parts of pg's Query that its types leave out. */
interface QueryInternals {
  submit(connection: pg.Connection): void;
  requiresPreparation(): boolean;
  text: string;
  handleRowDescription(message: unknown): void;
  handleDataRow(message: unknown): void;
  handleCommandComplete(message: unknown, connection: pg.Connection): void;
}
type Callback = (error: Error | null, result: pg.QueryResult) => void;
const Query = pg.Query as unknown as new (config: pg.QueryConfig, callback: Callback) => QueryInternals;

/**
 * Runs a statement after others, in one implicit transaction and one round trip. So their settings reach it behind a
 * pooler too, stay off a host's pool, and no transaction is left open by a process that freezes or blocks.
 */
export function queryAfter(
  client: pg.ClientBase,
  preamble: readonly string[],
  config: pg.QueryConfig,
): Promise<pg.QueryResult> {
  if (preamble.length === 0) return client.query(config);
  return new Promise((resolve, reject) => {
    const callback: Callback = (error, result) => (error ? reject(error) : resolve(result));
    // pg would take the preamble's answer to Parse as proof that a named statement is prepared.
    client.query(new QueryWithPreamble(preamble, { ...config, name: undefined }, callback));
  });
}

class QueryWithPreamble extends Query {
  /** How many of the preamble's statements have not been answered. Their results are dropped. */
  #unanswered: number;

  constructor(
    private readonly preamble: readonly string[],
    config: pg.QueryConfig,
    callback: Callback,
  ) {
    super(config, callback);
    this.#unanswered = preamble.length;
  }

  override submit(connection: pg.Connection): void {
    if (!this.requiresPreparation()) {
      this.text = [...this.preamble, this.text].join('; ');
      return super.submit(connection);
    }
    connection.stream.cork();
    try {
      // The transaction lasts until the Sync, which only the statement itself sends.
      for (const text of this.preamble) {
        connection.parse({ text, name: '', types: [] }, true);
        connection.bind({}, true);
        connection.execute({}, true);
      }
      return super.submit(connection);
    } finally {
      connection.stream.uncork();
    }
  }

  override handleRowDescription(message: unknown): void {
    if (this.#unanswered === 0) super.handleRowDescription(message);
  }

  override handleDataRow(message: unknown): void {
    if (this.#unanswered === 0) super.handleDataRow(message);
  }

  override handleCommandComplete(message: unknown, connection: pg.Connection): void {
    if (this.#unanswered > 0) this.#unanswered--;
    else super.handleCommandComplete(message, connection);
  }
}
