import type pg from 'pg';
import { codeOf } from '../../model/errors/errors.js';
import { toError } from '../../model/errors/stored-error.js';
import { Exchange } from './exchange.js';

type Piece = Uint8Array | string;

const copyDone = Buffer.from([0x63, 0, 0, 0, 4]);
/** Less than this waits for what follows it, since each write costs both sides a system call. */
const worthSending = 2 * 1024;
/** No further piece is asked for while this much waits to be sent. */
const backlogBytes = 1024 * 1024;
/** How the server echoes a failure that it was told of. */
const copyFailed = '57014';

/**
 * A `COPY … FROM STDIN` in one round trip. pg-copy-streams waits for the server to ask for the data; the protocol lets
 * it be sent at once, since a server that refused the statement drops what follows. Each piece is sent as it is made,
 * so the server works on one while the next is being encoded.
 */
export function eagerCopy(client: pg.ClientBase, text: string, pieces: Iterable<Piece>): Promise<number> {
  return runCopyScript(client, text, pieces).then(({ rowCount }) => rowCount);
}

interface CopyResult {
  rowCount: number;
  /** The first value of the script's last row, as text. */
  value: string | null;
}

/** The same for a script that goes on after its one COPY. */
export function runCopyScript(client: pg.ClientBase, text: string, pieces: Iterable<Piece>): Promise<CopyResult> {
  return client.query(new EagerCopy(text, lazily(pieces))).answer;
}

/** An iterable that cannot even begin then fails like any other, once the statement has been sent. */
function* lazily(pieces: Iterable<Piece>): Iterator<Piece> {
  yield* pieces;
}

class EagerCopy extends Exchange<CopyResult> {
  readonly #result: CopyResult = { rowCount: 0, value: null };
  #sourceError: Error | undefined;

  constructor(
    private readonly sql: string,
    private readonly pieces: Iterator<Piece>,
  ) {
    super();
  }

  submit(connection: pg.Connection): void {
    connection.stream.cork();
    connection.query(this.sql);
    this.#send(connection);
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    this.#result.value = fields[0] ?? null;
  }

  handleCommandComplete({ text }: { text: string }): void {
    if (text.startsWith('COPY ')) this.#result.rowCount = Number(text.slice(5));
  }

  override handleReadyForQuery(): void {
    if (this.#sourceError) super.handleError(this.#sourceError);
    else super.handleReadyForQuery();
  }

  override handleError(error: Error): void {
    super.handleError(this.#sourceError && codeOf(error) === copyFailed ? this.#sourceError : error);
  }

  protected result(): CopyResult {
    return this.#result;
  }

  /** Takes a corked stream, and leaves it uncorked. */
  #send(connection: pg.Connection): void {
    const { stream } = connection;
    try {
      while (!this.isOver && stream.writableLength < backlogBytes) {
        const next = this.pieces.next();
        if (next.done) {
          stream.write(copyDone);
          return;
        }
        const data = typeof next.value === 'string' ? Buffer.from(next.value) : next.value;
        stream.write(copyDataHeader(data.length));
        stream.write(data);
        if (stream.writableLength < worthSending) continue;
        stream.uncork();
        stream.cork();
      }
      if (this.isOver) this.pieces.return?.();
      else stream.once('drain', () => this.#resume(connection));
    } catch (error) {
      this.#sourceError = toError(error);
      (connection as unknown as { sendCopyFail(text: string): void }).sendCopyFail('the data could not be produced');
    } finally {
      stream.uncork();
    }
  }

  #resume(connection: pg.Connection): void {
    connection.stream.cork();
    this.#send(connection);
  }
}

function copyDataHeader(length: number): Buffer {
  const header = Buffer.allocUnsafe(5);
  header[0] = 0x64;
  header.writeUInt32BE(length + 4, 1);
  return header;
}
