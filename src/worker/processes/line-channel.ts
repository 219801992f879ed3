import type { Duplex } from 'node:stream';

/**
 * Messages to and from another process, as lines of JSON. Node's own IPC would show in users' code as `process.send`,
 * and is out of a thread's reach.
 */
export class LineChannel<Incoming, Outgoing> {
  constructor(
    private readonly stream: Duplex,
    onMessage: (message: Incoming) => void,
  ) {
    let unfinished = '';
    stream.setEncoding('utf8').on('data', (text: string) => {
      const lines = text.split('\n');
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() as string;
      for (const line of lines) onMessage(JSON.parse(line) as Incoming);
    });
    stream.on('error', () => 'the other process has ended, which each side notices in its own way');
  }

  send(message: Outgoing): void {
    if (this.stream.writable) this.stream.write(`${JSON.stringify(message)}\n`);
  }
}
