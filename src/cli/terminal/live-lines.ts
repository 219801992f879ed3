import { printable } from './printable.js';
import { truncate } from './text-width.js';

type Write = (...args: unknown[]) => boolean;

/** Lines at the foot of a terminal that are redrawn in place, and make way for whatever else is written. */
export class LiveLines {
  readonly #write = process.stderr.write.bind(process.stderr);
  #height = 0;
  /** Drawing now would overwrite a line that someone has begun. */
  #midLine = false;

  constructor() {
    for (const stream of [process.stdout, process.stderr].filter(({ isTTY }) => isTTY)) {
      const write = stream.write.bind(stream) as Write;
      stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
        this.erase();
        if (chunk.length > 0) this.#midLine = ![10, '\n'].includes(chunk.at(-1) ?? '');
        return write(chunk, ...rest);
      };
    }
  }

  static get isPossible(): boolean {
    return process.stderr.isTTY === true && process.env.TERM !== 'dumb';
  }

  draw(lines: readonly string[], paint: (line: string) => string): void {
    if (this.#midLine) return;
    // A line that wrapped, or one that scrolled off the top, could not be erased.
    const { columns, rows } = process.stderr;
    const fitted = lines
      .slice(0, Math.max(1, (rows || 24) - 2))
      .map((line) => truncate(printable(line), (columns || 80) - 1));
    this.#write(`${this.#erasure()}${fitted.map((line) => `${paint(line)}\n`).join('')}`);
    this.#height = fitted.length;
  }

  erase(): void {
    if (this.#height > 0) this.#write(this.#erasure());
    this.#height = 0;
  }

  #erasure(): string {
    return this.#height > 0 ? `\r\x1b[${this.#height}A\x1b[J` : '';
  }
}
