import { parseExactJson, type TypedProperties } from '../../../artifacts/index.js';
import type { TextKind } from '../../text-kinds.js';
import { columnNamed, indexOfName } from '../column-names.js';
import { FormatError, quoted } from '../file-errors.js';
import { normaliseDate, normaliseTimestamp, type DateOrder } from './date-text.js';
import { NumberText, type PointEvidence } from './number-text.js';
import { valueProperties, type TypeName } from './value-properties.js';

const expectations: Record<TypeName, string> = {
  text: 'text',
  integer: 'a whole number within ±9007199254740991 (the type bigint has no limit)',
  number: 'a number that JavaScript can hold (the type decimal has no limit)',
  bigint: 'a whole number',
  decimal: 'a number',
  date: 'a date',
  timestamp: 'a date and time',
  boolean: 'true or false',
  json: 'JSON',
};

const numericTypes: readonly TypeName[] = ['integer', 'number', 'bigint', 'decimal'];
const textKinds: Partial<Record<TypeName, TextKind>> = { decimal: 'number', date: 'date', timestamp: 'date' };
const booleans = new Map([
  ...['true', 't', 'yes', 'y', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', 'off', '0'].map((word) => [word, false] as const),
]);

/** Turns a cell's text into its value, or throws a FormatError that names the column. Text that `isLiteral` is never null. */
export type Converter = (text: string, isLiteral?: boolean) => unknown;

/** The properties `types`, `dateFormat`, `decimalSeparator` and `nullValue`, which all text formats share. */
export class ColumnTypes {
  readonly numbers: NumberText;
  readonly nullValue: string | undefined;
  readonly #property: TypedProperties;
  readonly #types: Map<string, TypeName>;
  readonly #dateOrder: DateOrder | undefined;

  constructor(property: TypedProperties, evidence?: PointEvidence) {
    const { types, nullValue, dateFormat, decimalSeparator } = property.read(valueProperties);
    this.#property = property;
    this.#types = types ?? new Map<string, TypeName>();
    this.#dateOrder = dateFormat;
    this.nullValue = nullValue;
    this.numbers = new NumberText(decimalSeparator, evidence?.doubtsPoint ?? false, evidence?.assumedPoint);
  }

  /** The columns as `types` writes them. */
  get names(): string[] {
    return [...this.#types.keys()];
  }

  /** A converter for each column that needs one. Every name in `types` must be among the columns. */
  convertersFor(columns: readonly string[], numbers = this.numbers): (Converter | undefined)[] {
    const converters = columns.map((column) => (this.nullValue === undefined ? undefined : this.#converter(column)));
    for (const [name, type] of this.#types) {
      const index = columnNamed(this.#property, 'types', name, columns);
      converters[index] = this.#converter(columns[index]!, type, numbers);
    }
    return converters;
  }

  /** The type that `types` gives each of the columns, if any. */
  typesOf(columns: readonly string[]): (TypeName | undefined)[] {
    const byIndex = new Map([...this.#types].map(([name, type]) => [indexOfName(columns, name), type]));
    return columns.map((_, index) => byIndex.get(index));
  }

  /** What the text of each column stands for, where its type has values that are text. */
  textKindsOf(columns: readonly string[]): Map<string, TextKind | undefined> {
    return new Map(this.typesOf(columns).map((type, index) => [columns[index]!, type && textKinds[type]]));
  }

  /** The converter for one column, where the columns are not known beforehand. */
  converterFor(column: string): Converter | undefined {
    const type = [...this.#types.values()][indexOfName(this.names, column)];
    return type === undefined && this.nullValue === undefined ? undefined : this.#converter(column, type);
  }

  /** The columns that hold numbers, as `types` writes them. */
  get numericNames(): string[] {
    return this.names.filter((name) => numericTypes.includes(this.#types.get(name)!));
  }

  #converter(column: string, type?: TypeName, numbers = this.numbers): Converter {
    if (type === undefined || type === 'text') {
      // Where a file has its own word for null, an empty cell is empty text.
      const emptyIsNull = type === 'text' && this.nullValue === undefined;
      return (text, isLiteral) =>
        !isLiteral && (text === this.nullValue || (emptyIsNull && text === '')) ? null : text;
    }
    const parse = this.#parser(type, numbers);
    return (cell) => {
      const text = cell.trim();
      if (text === '' || text === this.nullValue) return null;
      try {
        const value = parse(text);
        if (value !== undefined) return value;
      } catch (error) {
        if (error instanceof FormatError)
          throw new FormatError(error.code, `column ${quoted(column)}: ${error.message}`, error.scope);
        if (!(error instanceof SyntaxError)) throw error;
      }
      const problem = `${quoted(text)} is not ${expectations[type]}. Correct it, or check the properties "types" and "nullValue".`;
      throw new FormatError('BAD_VALUE', `column ${quoted(column)}: ${problem}`);
    };
  }

  #parser(type: Exclude<TypeName, 'text'>, numbers: NumberText): (text: string) => unknown {
    const parsers: Record<typeof type, (text: string) => unknown> = {
      integer: (text) => (/^\d{1,15}$/.test(text) ? Number(text) : safe(Number(numbers.normaliseWhole(text)))),
      number: (text) => {
        const digits = numbers.normalise(text);
        const number = Number(digits);
        if (number === 0 && /[1-9]/.test(digits!)) return undefined;
        return Number.isFinite(number) && /e/i.test(text) ? number : safe(number);
      },
      bigint: (text) => {
        const digits = numbers.normaliseWhole(text);
        return digits === undefined ? undefined : BigInt(digits);
      },
      decimal: (text) => numbers.normalise(text),
      date: (text) => normaliseDate(text, this.#dateOrder),
      timestamp: (text) => normaliseTimestamp(text, this.#dateOrder),
      boolean: (text) => booleans.get(text.toLowerCase()),
      json: parseExactJson,
    };
    return parsers[type];
  }
}

function safe(number: number): number | undefined {
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : undefined;
}
