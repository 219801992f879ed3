import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { isPlainObject } from '../../model/values/plain-data.js';

const mostWarnings = 10;

/** Warns, once for each field, of what a schema has accepted and yet falsified or left out. */
export class SchemaLosses {
  readonly #told = new Set<string>();

  /** `isWrittenAsIs` says that no processor follows, which could choose the fields on purpose. */
  constructor(
    private readonly context: ArtifactContext,
    private readonly isWrittenAsIs: boolean,
  ) {}

  check(input: unknown, output: unknown): void {
    if (!isPlainObject(input) || !isPlainObject(output)) return;
    const names = Object.keys(output);
    for (const name of names) {
      const change = falsification(input[name], output[name]);
      if (!change) continue;
      const remedy = 'Convert the field explicitly, or refuse such values.';
      this.#warn('VALUE_COERCED', `The schema turned ${change} in the field "${name}". ${remedy}`);
    }
    if (!this.isWrittenAsIs) return;
    const dropped = Object.keys(input).filter((name) => !Object.hasOwn(output, name) && input[name] !== undefined);
    // A schema that makes fields of its own may have renamed the others.
    if (dropped.length === 0 || !names.every((name) => Object.hasOwn(input, name))) return;
    const remedy = 'Name them in the schema, let it keep unknown fields, or choose the fields in a processor.';
    this.#warn('FIELDS_DROPPED', `The schema left out ${dropped.join(', ')}, which no writer got. ${remedy}`);
  }

  #warn(code: string, message: string): void {
    if (this.#told.has(message) || this.#told.size >= mostWarnings) return;
    this.#told.add(message);
    this.context.warn(code, message);
  }
}

/** What `Number()`, `Boolean()`, `String()` and `new Date()` get wrong. It never quotes the data. */
function falsification(from: unknown, to: unknown): string | undefined {
  if (from === null && to === 0) return 'null into 0';
  if (from === null && to instanceof Date && to.getTime() === 0) return 'null into 1 January 1970';
  if ((from === null && to === 'null') || (from === undefined && to === 'undefined')) return `no value into "${to}"`;
  if (typeof from !== 'string') return undefined;
  if (to === 0 && from.trim() === '') return 'empty text into 0';
  if (to === true && /^\s*(false|f|no|n|off|0)\s*$/i.test(from)) return 'text that says no into true';
  const isRounded = Number.isInteger(to) && /^-?\d{16,}$/.test(from) && BigInt(from) !== BigInt(to as number);
  return isRounded && Number(from) === to ? 'a long integer into a rounded one' : undefined;
}
