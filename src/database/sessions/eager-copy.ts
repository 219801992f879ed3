import type pg from 'pg';
import { toError } from '../../model/errors/stored-error.js';

const copyDone = Buffer.from([0x63, 0, 0, 0, 4]);
/** No further piece is asked for while this much waits to be sent. */
const backlogBytes = 1024 * 1024;

/**
 * A `COPY … FROM STDIN` in one round trip. pg-copy-streams waits for the server to ask for the data; the protocol lets
 * it be sent at once, since a server that refused the statement drops what follows. Each piece is sent as it is made,
 * so the server works on one while the next is being encoded.
 */
export function eagerCopy(client: pg.ClientBase, text: string, pieces: Iterable<Uint8Array | string>): Promise<number> {
  return new Promise((resolve, reject) => {
    const iterator = pieces[Symbol.iterator]();
    let rowCount = 0;
    let isOver = false;
    let sourceError: Error | undefined;

    function send(connection: pg.Connection): void {
      const { stream } = connection;
      try {
        while (!isOver && stream.writableLength < backlogBytes) {
          const next = iterator.next();
          if (next.done) {
            stream.write(copyDone);
            return;
          }
          const data = typeof next.value === 'string' ? Buffer.from(next.value) : next.value;
          const header = Buffer.from([0x64, 0, 0, 0, 0]);
          header.writeUInt32BE(data.length + 4, 1);
          stream.cork();
          stream.write(header);
          stream.write(data);
          stream.uncork();
        }
        if (isOver) iterator.return?.();
        else stream.once('drain', () => send(connection));
      } catch (error) {
        sourceError = toError(error);
        (connection as unknown as { sendCopyFail(message: string): void }).sendCopyFail(
          'the data could not be produced',
        );
      }
    }

    const ignore = (): void => {};
    client.query({
      // pg wraps this to cancel its `query_timeout`.
      callback: ignore,
      submit(connection: pg.Connection): void {
        connection.query(text);
        send(connection);
      },
      handleCommandComplete(message: { text: string }): void {
        if (message.text.startsWith('COPY ')) rowCount = Number(message.text.slice(5));
      },
      handleReadyForQuery(this: { callback(): void }): void {
        isOver = true;
        this.callback();
        if (sourceError) reject(sourceError);
        else resolve(rowCount);
      },
      handleError(this: { callback(): void }, error: Error & { code?: string }): void {
        isOver = true;
        this.callback();
        // 57014 is how the server echoes the failure that it was told of.
        reject(sourceError && error.code === '57014' ? sourceError : error);
      },
      handleCopyInResponse: ignore,
      handleCopyData: ignore,
      handleRowDescription: ignore,
      handleDataRow: ignore,
      handleEmptyQuery: ignore,
    } as pg.Submittable);
  });
}
