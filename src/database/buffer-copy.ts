import type pg from 'pg';

const copyDone = Buffer.from([0x63, 0, 0, 0, 4]);

/**
 * A `COPY … FROM STDIN` of one buffer in one round trip. pg-copy-streams waits for the server to ask for the data; the
 * protocol lets it be sent at once, since a server that refused the statement drops what follows.
 */
export function copyBuffer(client: pg.ClientBase, text: string, data: Uint8Array): Promise<number> {
  return new Promise((resolve, reject) => {
    let rowCount = 0;
    const ignore = (): void => {};
    client.query({
      submit(connection: pg.Connection): void {
        const header = Buffer.allocUnsafe(5);
        header[0] = 0x64;
        header.writeUInt32BE(data.length + 4, 1);
        connection.stream.cork();
        connection.query(text);
        for (const part of [header, data, copyDone]) connection.stream.write(part);
        connection.stream.uncork();
      },
      handleCommandComplete(message: { text: string }): void {
        if (message.text.startsWith('COPY ')) rowCount = Number(message.text.slice(5));
      },
      handleReadyForQuery: (): void => resolve(rowCount),
      handleError: reject,
      handleCopyInResponse: ignore,
      handleCopyData: ignore,
      handleRowDescription: ignore,
      handleDataRow: ignore,
      handleEmptyQuery: ignore,
    } as pg.Submittable);
  });
}
