import type { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import type { ArtifactContext } from '../../artifacts/artifact-context.js';

type StreamName = 'stdout' | 'stderr';

const maxLineLength = 2000;
const tailLines = 20;
const errorLines = 5;

/** Logs a command's first lines as they come and its last lines at the end, in bounded memory. */
export class CommandOutput {
  readonly #tail: [StreamName, string][] = [];
  readonly #errors: string[] = [];
  #lines = 0;

  constructor(
    private readonly log: ArtifactContext['log'],
    private readonly maxLines: number,
  ) {}

  /** The last lines on standard error, which usually say why a command failed. */
  get lastErrors(): string {
    return this.#errors.map(printable).join('\n');
  }

  /** Resolves when the stream has closed. */
  follow(stream: Readable, name: StreamName): Promise<void> {
    let unfinished = '';
    stream.setEncoding('utf8').on('data', (text: string) => {
      const lines = (unfinished + text).split(/[\r\n]/);
      unfinished = lines.pop()!.slice(0, maxLineLength + 1);
      for (const line of lines) this.#add(name, line);
    });
    stream.on('error', (error) => this.log.warn(`The command's ${name} could not be read: ${error.message}`));
    return new Promise((resolve) => stream.once('close', () => resolve(this.#add(name, unfinished))));
  }

  /** Logs the lines that were held back. */
  finish(): void {
    const omitted = this.#lines - this.maxLines - this.#tail.length;
    if (omitted > 0) this.log.warn(`${omitted} lines of output are left out. Raise "maxLogLines" to keep them.`);
    for (const [stream, line] of this.#tail) this.log.info({ stream }, printable(line));
  }

  #add(stream: StreamName, whole: string): void {
    if (whole === '') return;
    const line = whole.length > maxLineLength ? `${whole.slice(0, maxLineLength)}…` : whole;
    if (stream === 'stderr' && this.#errors.push(line) > errorLines) this.#errors.shift();
    if (++this.#lines <= this.maxLines) this.log.info({ stream }, printable(line));
    else if (this.#tail.push([stream, line]) > tailLines) this.#tail.shift();
  }
}

function printable(line: string): string {
  return stripVTControlCharacters(line).replace(/[^\P{Cc}\t]/gu, '');
}
