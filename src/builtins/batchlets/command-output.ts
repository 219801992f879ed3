import type { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import type { ArtifactContext } from '../../artifacts/index.js';

type StreamName = 'stdout' | 'stderr';

const maxLineLength = 2000;
/** How much of a line is kept until it is masked, so that a secret which begins before the cut is still whole. */
const maxUnmaskedLength = 64_000;
const tailLines = 20;
const errorLines = 5;

/** Logs a command's first lines as they come and its last lines at the end, in bounded memory. */
export class CommandOutput {
  readonly #tail: [StreamName, string][] = [];
  readonly #errors: string[] = [];
  #lines = 0;

  constructor(
    private readonly context: Pick<ArtifactContext, 'log' | 'mask'>,
    private readonly maxLines: number,
  ) {}

  /** The last lines on standard error, which usually say why a command failed. */
  get lastErrors(): string {
    return this.#errors.join('\n');
  }

  /** Resolves when the stream has closed. */
  follow(stream: Readable, name: StreamName): Promise<void> {
    let unfinished = '';
    stream.setEncoding('utf8').on('data', (text: string) => {
      const end = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1;
      if (end > 0) this.#addLines(name, unfinished + text.slice(0, end - 1));
      unfinished = ((end > 0 ? '' : unfinished) + text.slice(end)).slice(0, maxUnmaskedLength);
    });
    stream.on('error', (error) => this.context.log.warn(`The command's ${name} could not be read: ${error.message}`));
    return new Promise((resolve) => stream.once('close', () => resolve(this.#addLines(name, unfinished))));
  }

  /** Logs the lines that were held back. */
  finish(): void {
    const omitted = this.#lines - this.maxLines - this.#tail.length;
    if (omitted > 0)
      this.context.log.warn(`${omitted} lines of output are left out. Raise "maxLogLines" to keep them.`);
    for (const [stream, line] of this.#tail) this.context.log.info({ stream }, line);
  }

  /** Lines that came together are masked together, since a secret may be wrapped over them. Only then is each cut. */
  #addLines(stream: StreamName, text: string): void {
    for (const line of this.context.mask(printable(text)).split(/[\r\n]/)) this.#add(stream, line);
  }

  #add(stream: StreamName, whole: string): void {
    if (whole === '') return;
    const line = whole.length > maxLineLength ? `${whole.slice(0, maxLineLength)}…` : whole;
    if (stream === 'stderr' && this.#errors.push(line) > errorLines) this.#errors.shift();
    if (++this.#lines <= this.maxLines) this.context.log.info({ stream }, line);
    else if (this.#tail.push([stream, line]) > tailLines) this.#tail.shift();
  }
}

function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\t\r\n]/gu, '');
}
