import { FormatError, quoted } from '../../files/file-errors.js';
import { type DecimalSeparator, NumberText, separatorShownBy } from '../../files/values/number-text.js';
import type { Column } from '../describe-table.js';
import type { Findings } from '../writing/findings.js';
import { RefusedValueError, type TextReader } from './text-reader.js';

/** One mark before exactly three digits, as in `1.234`, with any sign or currency around it. */
const twoReadings = /^[^\d.,]*[1-9]\d{0,2}([.,])\d{3}[^\d.,]*$/;
const currencySign = /\p{Sc}/u;
const remedy = `Set postgresWriter's "decimalSeparator" to "." or ",".`;
/** The whole digits up to which a float keeps two decimals. */
const floatDigits: Record<string, number> = { float4: 5, float8: 13 };

/** Reads `1.0` and `1 234` for `smallint`, `integer` and `bigint`. */
export class IntegerReader implements TextReader {
  readonly clean: RegExp;
  readonly #numbers: NumberText;

  constructor(
    private readonly column: Column,
    private readonly separator: DecimalSeparator | undefined,
    private readonly findings: Findings,
    /** The type was chosen from an earlier input's values, and not by a person who knows what the column holds. */
    private readonly mayBeGuessed: boolean,
  ) {
    this.clean = mayBeGuessed ? /^(?:0|-?[1-9]\d*)$/ : /^-?\d+$/;
    this.#numbers = new NumberText(separator, false);
  }

  read(text: string): string {
    if (this.separator === undefined && twoReadings.test(text)) throw ambiguous(this.column, text);
    if (this.mayBeGuessed && /^[0+]\d+$/.test(text)) {
      const problem = 'holds integers, so values have lost a leading zero or plus. For codes, alter it to text.';
      this.findings.warn('ZERO_DROPPED', this.column, problem, text);
    }
    checkCurrency(this.findings, this.column, text);
    return orUndefined(() => this.#numbers.normaliseWhole(text)) ?? text;
  }
}

/** Reads `1.234,50` and `(12.00)` for `numeric`, `real` and `double precision`, and warns of digits that are lost. */
export class DecimalReader implements TextReader {
  clean!: RegExp;
  readonly #numbers: NumberText;
  readonly #unit: number;

  /** `neighbours` are all the table's decimal columns, which most likely come from one source. */
  constructor(
    private readonly column: Column,
    private readonly separator: DecimalSeparator | undefined,
    private readonly findings: Findings,
    private readonly neighbours: readonly Column[],
  ) {
    this.#numbers = new NumberText(separator, false);
    this.#unit = 10 ** (column.scale ?? 0);
    this.#defineClean();
  }

  learn(texts: readonly string[]): void {
    if (this.separator !== undefined || this.findings.fact('comma', this.column) !== undefined) return;
    if (this.#doubtsThirdDecimal && texts.some((text) => separatorShownBy(text) === '.')) {
      this.findings.note('provenPoint', this.column);
    }
    const comma = texts.find(hasDecimalComma);
    if (comma !== undefined && this.#assumedPoint === undefined) this.findings.note('comma', this.column, comma);
    this.#compareWithNeighbours();
  }

  read(text: string): string {
    if (this.separator === undefined) this.#assertOneReading(text);
    const number = normalise(this.#numbers, text);
    if (number === undefined) {
      if (this.separator === ',' && /^[-+]?\d*\.\d/.test(text)) {
        const problem = `is no number with a decimal comma. Correct it, or change postgresWriter's "decimalSeparator".`;
        throw new RefusedValueError('BAD_VALUE', this.column, text, problem);
      }
      return text;
    }
    checkCurrency(this.findings, this.column, text);
    this.#checkDigits(number, text);
    return number;
  }

  /** A number's point is never in doubt, but it may have too many digits. So may an object of a decimal library. */
  spell(value: unknown): undefined {
    if (typeof value === 'number') this.#checkNumber(value);
    else if (typeof value === 'object') this.#checkPlainText((value as { toJSON?(): unknown }).toJSON?.());
  }

  #checkNumber(value: number): void {
    const { scale, type } = this.column;
    const fits = scale === null ? type !== 'float4' || Math.abs(value) < 1e5 : this.#roundsToItself(value);
    if (fits || this.#hasRounded) return;
    // Beyond fifteen digits lies the noise of arithmetic, as in 0.1 + 0.2.
    this.#checkPlainText(String(Number(value.toPrecision(15))));
  }

  #checkPlainText(text: unknown): void {
    if (typeof text !== 'string' || this.clean.test(text)) return;
    const number = new NumberText('.', false).normalise(text);
    if (number !== undefined) this.#checkDigits(number, text);
  }

  /** Few write three decimals for a column that keeps fewer, so there `1.000` may well be a thousand. */
  get #doubtsThirdDecimal(): boolean {
    return (this.column.scale ?? 3) < 3 && this.findings.fact('provenPoint', this.column) === undefined;
  }

  get #assumedPoint(): string | undefined {
    return this.findings.fact('point', this.column);
  }

  get #hasRounded(): boolean {
    return this.findings.hasWarned('VALUE_ROUNDED', this.column);
  }

  #roundsToItself(value: number): boolean {
    return Math.round(value * this.#unit) / this.#unit === value;
  }

  /** `1.234` is a decimal, as Postgres has it, unless the column has decimal commas too, before it or after. */
  #assertOneReading(text: string): void {
    const mark = twoReadings.exec(text)?.[1];
    const comma = this.findings.fact('comma', this.column);
    if (mark === ',') throw ambiguous(this.column, text);
    if (mark === '.' && comma !== undefined) throw ambiguous(this.column, text, ` beside ${quoted(comma)}`);
    if (mark === '.' && this.#doubtsThirdDecimal) {
      const problem = `is ${this.column.declaredType}, but has numbers with three digits after a point, which were read as decimals and may be thousands. ${remedy}`;
      this.findings.warn('AMBIGUOUS_NUMBER', this.column, problem, text);
    }
    const point = this.#assumedPoint;
    if (mark === '.' && point === undefined) {
      this.findings.note('point', this.column, text);
      this.#defineClean();
      this.#compareWithNeighbours();
    } else if (point !== undefined && hasDecimalComma(text)) {
      const problem =
        `has a decimal comma, but ${quoted(point)} before it was read with a decimal point. ` +
        `${remedy} Then load the earlier rows again.`;
      throw new RefusedValueError('AMBIGUOUS_NUMBER', this.column, text, problem);
    }
  }

  #compareWithNeighbours(): void {
    const withCommas = this.neighbours.find((column) => this.findings.fact('comma', column) !== undefined);
    if (!withCommas) return;
    const problem = `has numbers that were read with a decimal point, though "${withCommas.name}" has decimal commas. ${remedy}`;
    for (const column of this.neighbours) {
      const point = this.findings.fact('point', column);
      if (point !== undefined) this.findings.warn('AMBIGUOUS_NUMBER', column, problem, point);
    }
  }

  #checkDigits(number: string, text: string): void {
    if (this.#hasRounded || keepsDigits(number, this.column.type, this.column.scale)) return;
    warnOfRounding(this.findings, this.column, text);
    this.#defineClean();
  }

  /** What has been noted or warned of need not be looked at again. */
  #defineClean(): void {
    const { scale, type } = this.column;
    const decimals = this.#hasRounded ? null : scale;
    const wholeDigits = this.#hasRounded ? undefined : floatDigits[type];
    const doubtsPoint = this.separator === undefined && this.#assumedPoint === undefined && (decimals ?? 3) >= 3;
    const guard = doubtsPoint ? '(?![1-9]\\d{0,2}\\.\\d{3}$)' : '';
    const whole = decimals !== null && decimals < 0 ? '0' : `\\d{1,${wholeDigits ?? ''}}`;
    const fraction = this.separator === ',' || (decimals ?? 1) < 1 ? '' : `(?:\\.\\d{1,${decimals ?? ''}})?`;
    this.clean = new RegExp(`^-?${guard}${whole}${fraction}$`);
  }
}

/** Postgres passes over a thousands separator wherever it stands in `money`, so it would read `12,50` as 1250. */
export class MoneyReader implements TextReader {
  readonly clean = /^-?\d+$/;
  readonly #numbers: NumberText;
  readonly #point: string;
  readonly #scale: number;
  readonly #currency: string;

  constructor(
    private readonly column: Column,
    private readonly separator: DecimalSeparator | undefined,
    private readonly findings: Findings,
  ) {
    const [, point = '.', decimals = ''] = /1(\D)(\d+)/.exec(column.moneySample ?? '') ?? [];
    this.#numbers = new NumberText(separator, false);
    this.#point = point;
    this.#scale = decimals.length;
    this.#currency = (column.moneySample ?? '').replace(/\d(?:\D\d+)?/, '').trim();
  }

  read(text: string): string {
    if (this.separator === undefined && twoReadings.test(text)) {
      const problem = `has amounts with two readings, which were left to the database's lc_monetary. ${remedy}`;
      this.findings.warn('AMBIGUOUS_NUMBER', this.column, problem, text);
      return text;
    }
    const number = normalise(this.#numbers, this.#withoutCurrency(text));
    if (number === undefined) {
      throw new RefusedValueError('BAD_VALUE', this.column, text, 'is no amount of money. Correct it.');
    }
    checkCurrency(this.findings, this.column, text);
    if (!keepsDigits(number, 'money', this.#scale)) warnOfRounding(this.findings, this.column, text);
    return number.replace('.', this.#point);
  }

  /** A sign between digits stays, since `12$50` is not 1250. */
  #withoutCurrency(text: string): string {
    const at = text.indexOf(this.#currency);
    const isWithin = at > 0 && /[\d.,]/.test(text.slice(0, at)) && /\d/.test(text.slice(at));
    const amount = isWithin ? text : text.replace(this.#currency, '');
    return amount.replace(/^\s*([-+(]?)\s*/, '$1').trim();
  }

  /** The database's locale may have another point than JavaScript. With six decimals a number has one reading. */
  spell(value: unknown): string | undefined {
    if (typeof value !== 'number' || Number.isInteger(value)) return undefined;
    const digits = Math.abs(value) < 1e9 ? value.toFixed(6) : String(value);
    return digits.replace('.', this.separator ?? '.');
  }
}

/** A currency sign is dropped, which does harm only when amounts in different currencies come to share a column. */
function checkCurrency(findings: Findings, column: Column, text: string): void {
  const sign = currencySign.exec(text)?.[0];
  if (sign === undefined) return;
  findings.note('currency', column, currencySign.exec(column.moneySample ?? '')?.[0] ?? sign);
  const first = findings.fact('currency', column);
  if (sign === first) return;
  const problem = `holds amounts in ${first}, but was given amounts in ${sign}, which are stored unconverted. Convert them, or take off the sign, in a processor.`;
  findings.warn('CURRENCY_DROPPED', column, problem, text);
}

function normalise(numbers: NumberText, text: string): string | undefined {
  // The readers above weigh the evidence themselves, over all chunks and restarts.
  numbers.doubtsPoint = false;
  return orUndefined(() => numbers.normalise(text));
}

/** What the rules still find ambiguous, such as `1,234e2`, is left for Postgres to refuse. */
function orUndefined(read: () => string | undefined): string | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof FormatError) return undefined;
    throw error;
  }
}

function hasDecimalComma(text: string): boolean {
  return (text.includes(',') || text.indexOf('.') !== text.lastIndexOf('.')) && separatorShownBy(text) === ',';
}

/** Whether a column gives a plain number back as it was written, but for zeros and the far decimals of a float. */
function keepsDigits(number: string, type: string, scale: number | null): boolean {
  const [whole = '', fraction = ''] = number.replace('-', '').split('.');
  if (scale !== null) return !/[1-9]/.test((whole + fraction).slice(Math.max(0, whole.length + scale)));
  if (whole.length <= (floatDigits[type] ?? Infinity)) return true;
  const digits = (whole + fraction).replace(/(?<!0)0+$/, '');
  const stored = type === 'float4' ? Math.fround(Number(number)) : Number(number);
  const digitsOf = (count: number): string => stored.toExponential(count - 1).replace(/e.*|\D/g, '');
  // JavaScript rounds a tie up, and Postgres to the even digit.
  return digits.length < 100 && (digitsOf(digits.length) === digits || digitsOf(digits.length + 1) === `${digits}5`);
}

function warnOfRounding(findings: Findings, column: Column, text: string): void {
  const problem = `is ${column.declaredType}, so Postgres has rounded values with more digits. Widen the column, or round them in a processor.`;
  findings.warn('VALUE_ROUNDED', column, problem, text);
}

function ambiguous(column: Column, text: string, evidence = ''): Error {
  const digits = text.replace(/[^\d.,]/g, '');
  const readings = `${digits.replace(/[.,]/, '')} or ${Number(digits.replace(',', '.'))}`;
  return new RefusedValueError(
    'AMBIGUOUS_NUMBER',
    column,
    text,
    `is ambiguous${evidence}: it may mean ${readings}. ${remedy}`,
  );
}
