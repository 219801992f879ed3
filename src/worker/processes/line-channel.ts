// Messages between processes, as lines of JSON. Node's own IPC would show in users' code as `process.send`, is out of a
// thread's reach, and queues without limit what a blocked process sends.
import { writeFileSync } from 'node:fs';
import type { Readable, Writable } from 'node:stream';
import { codeOf } from '../../model/errors/errors.js';

const otherSideEnded = (): string => 'each side notices that in its own way';

export function readMessages<Message>(stream: Readable, onMessage: (message: Message) => void): void {
  let unfinished = '';
  stream.setEncoding('utf8').on('data', (text: string) => {
    const lines = text.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    for (const line of lines) onMessage(JSON.parse(line) as Message);
  });
  stream.on('error', otherSideEnded);
}

/** Gives a function that sends a message and never waits. */
export function messageWriter<Message>(stream: Writable): (message: Message) => void {
  stream.on('error', otherSideEnded);
  return (message) => {
    if (stream.writable) stream.write(`${JSON.stringify(message)}\n`);
  };
}

/** Gives a function that returns once its message is out. So none is lost in a crash, and a flood slows only its source. */
export function blockingMessageWriter<Message>(descriptor: number): (message: Message) => void {
  return (message) => {
    try {
      writeFileSync(descriptor, `${JSON.stringify(message)}\n`);
    } catch (error) {
      if (codeOf(error) !== 'EPIPE' && codeOf(error) !== 'ECONNRESET') throw error;
    }
  };
}
