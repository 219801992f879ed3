import type pg from 'pg';

/**
 * A statement that pg sends and answers through these methods. pg's own Query builds a result for each statement of a
 * script, which costs a small chunk more than its rows do.
 */
export abstract class Exchange<T> implements pg.Submittable {
  readonly answer: Promise<T>;
  #resolve!: (value: T) => void;
  #reject!: (error: Error) => void;
  protected isOver = false;

  constructor() {
    this.answer = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  abstract submit(connection: pg.Connection): void;
  abstract handleDataRow(message: { fields: (string | null)[] }): void;
  abstract handleCommandComplete(message: { text: string }): void;

  /** The answer, once the server has ended without an error. */
  protected abstract result(): T;

  /** pg wraps this to cancel its `query_timeout`. */
  callback(): void {}

  handleReadyForQuery(): void {
    this.isOver = true;
    this.callback();
    this.#resolve(this.result());
  }

  handleError(error: Error): void {
    this.isOver = true;
    this.callback();
    this.#reject(error);
  }

  handleRowDescription(): void {}
  handleEmptyQuery(): void {}
  handleCopyInResponse(): void {}
  handleCopyData(): void {}
}

class Script extends Exchange<string | null> {
  #value: string | null = null;

  constructor(private readonly sql: string) {
    super();
  }

  submit(connection: pg.Connection): void {
    connection.query(this.sql);
  }

  handleCommandComplete(): void {}

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    this.#value = fields[0] ?? null;
  }

  protected result(): string | null {
    return this.#value;
  }
}

/** Runs statements of the runtime's own in one round trip, and gives the first value of the last row, as text. */
export function runScript(client: pg.ClientBase, text: string): Promise<string | null> {
  return client.query(new Script(text)).answer;
}
