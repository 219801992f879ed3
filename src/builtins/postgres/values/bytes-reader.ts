import type { Column } from '../describe-table.js';
import type { Findings } from '../writing/findings.js';
import { RefusedValueError, type TextReader } from './text-reader.js';

const postgresHex = /^\\+x/;
/** As SQL Server and MySQL write bytes. */
const otherHex = /^0x[\da-f]*$/i;
const arrayElement = /[^{}[\],"\s]+/g;

/** Postgres takes any text for a `bytea`, and stores its characters unless it begins with `\x`. */
export class BytesReader implements TextReader {
  readonly clean = /^\\x/;
  readonly isVerbatim = true;

  constructor(
    private readonly column: Column,
    private readonly findings: Findings,
  ) {}

  read(text: string): string {
    if (!this.column.isArray) this.#check(text);
    else for (const each of text.match(arrayElement) ?? []) if (!/^null$/i.test(each)) this.#check(each);
    return text;
  }

  spell(value: unknown): undefined {
    if (Array.isArray(value) || value instanceof Set) for (const each of value) this.spell(each);
    else if (typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint') {
      this.#check(String(value));
    }
  }

  #check(text: string): void {
    if (text === '' || postgresHex.test(text)) return;
    if (otherHex.test(text)) {
      const problem = 'would be stored as its characters. For bytes, write \\x in place of 0x, or give a Buffer.';
      throw new RefusedValueError('BAD_VALUE', this.column, text, problem);
    }
    const problem =
      'was given text, and has stored its characters, with each backslash as an escape. Hex needs \\x before it. ' +
      'For base64, or if the characters are meant, make a Buffer in a processor.';
    this.findings.warn('TEXT_AS_BYTES', this.column, problem);
  }
}
