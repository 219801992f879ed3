import { hostname } from 'node:os';
import picocolors from 'picocolors';
import { codeOf, messageOf } from '../../model/errors/errors.js';
import { Redactor } from '../../model/secrets/redactor.js';
import { printable, printableJson, printableLines } from './printable.js';

export type Colors = ReturnType<typeof picocolors.createColors>;

/** How text for standard output may look. */
export interface Style {
  colors: Colors;
  /** The terminal's columns, or Infinity for a file or a pipe. */
  width: number;
}

/** Results go to standard output, and everything else to standard error. */
export class Output {
  readonly style: Style = { colors: colorsFor(process.stdout), width: process.stdout.columns || Infinity };
  readonly stderrColors = colorsFor(process.stderr);
  /** For warnings and errors. A result is made of what was masked when it was stored, or was asked for, as a URL is. */
  readonly redactor = new Redactor();
  quiet = false;
  /** Taken before standard output is diverted. */
  readonly #write = process.stdout.write.bind(process.stdout);
  #written: Promise<unknown> = Promise.resolve();
  #failure: Error | undefined;
  #hasDocument = false;

  constructor(public json: boolean) {
    process.stdout.on('error', (error: Error) => {
      this.#failure ??= error;
    });
    // There is nowhere left to report this, and a job must not die of it.
    process.stderr.on('error', () => {
      this.quiet = true;
    });
  }

  /** Whether writing has become pointless, as when `head` has had its lines. */
  get isClosed(): boolean {
    return this.#failure !== undefined;
  }

  /** Prints a command's result: `value` with `--json`, and otherwise the text. */
  result(value: unknown, text: (style: Style) => string): void {
    if (this.json) return this.document(value);
    const shown = text(this.style);
    if (shown !== '') void this.write(`${shown}\n`);
  }

  /** Prints the JSON document, unless there has been one. */
  document(value: unknown): void {
    if (!this.#hasDocument) void this.write(`${printableJson(value, 2)}\n`);
    this.#hasDocument = true;
  }

  /** Resolves when the text has left the process, so that a long listing keeps pace with its reader. */
  write(text: string): Promise<unknown> {
    this.#written = new Promise((resolve) => {
      this.#write(text, (error) => {
        if (error) this.#failure ??= error;
        resolve(this.#failure);
      });
    });
    return this.#written;
  }

  note(text: string): void {
    if (!this.quiet) process.stderr.write(`${printableLines(text)}\n`);
  }

  /** A note of a long-running process. Away from a terminal it has the form of the log's other lines. */
  announce(message: string, fields: object = {}): void {
    if (process.stderr.isTTY) return this.note(printable(message));
    this.note(
      printableJson({ level: 30, time: Date.now(), pid: process.pid, hostname: hostname(), ...fields, msg: message }),
    );
  }

  warn(text: string): void {
    process.stderr.write(`${this.stderrColors.yellow('warning:')} ${printableLines(this.redactor.redact(text))}\n`);
  }

  error(text: string): void {
    const separator = /^[^\n]*:\d+: .*\n/.test(text) ? '\n' : ' ';
    process.stderr.write(
      `${this.stderrColors.red('error:')}${separator}${printableLines(this.redactor.redact(text))}\n`,
    );
  }

  /** Waits until both streams are drained. Tells whether output was lost for another reason than a reader that left. */
  async flush(): Promise<boolean> {
    await this.#written;
    if (!this.#failure) await this.write('');
    const lost =
      this.#failure !== undefined && !['EPIPE', 'ECONNRESET', 'ENOTCONN'].includes(codeOf(this.#failure) ?? '');
    if (lost) this.error(`The output could not be written: ${messageOf(this.#failure)}`);
    await new Promise((resolve) => process.stderr.write('', resolve));
    return lost;
  }
}

function colorsFor(stream: NodeJS.WriteStream): Colors {
  return picocolors.createColors(stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb');
}
