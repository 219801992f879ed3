import { FormatError, quoted } from '../file-errors.js';

export type DecimalSeparator = '.' | ',';

const plain = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
/** One mark before exactly three digits: a decimal separator to some, and a thousands separator to others. */
const twoReadings = /^[1-9]\d{0,2}[.,]\d{3}$/;
const groupedDigits = /^[1-9]\d{0,2}(?:(?:_\d{3})+|(?:_\d{2})+_\d{3})$/;
const maxLength = 1000;

/** What the numbers so far have shown about a point before three digits. A restart goes on from it. */
export interface PointEvidence {
  doubtsPoint: boolean;
  /** The first such number that was read as a decimal, for want of a reason to doubt it. */
  assumedPoint?: string;
}

/** Reads numbers as people and spreadsheets write them, into exact text such as `-1234.50`. */
export class NumberText {
  /** Whether `1.234` might be a thousand and more, because the file gives reason to expect decimal commas. */
  doubtsPoint: boolean;
  readonly #separator: DecimalSeparator | undefined;
  #assumedPoint: string | undefined;

  constructor(separator: DecimalSeparator | undefined, doubtsPoint: boolean, assumedPoint?: string) {
    this.#separator = separator;
    this.doubtsPoint = doubtsPoint;
    this.#assumedPoint = assumedPoint;
  }

  get evidence(): PointEvidence {
    const { doubtsPoint } = this;
    return this.#assumedPoint === undefined ? { doubtsPoint } : { doubtsPoint, assumedPoint: this.#assumedPoint };
  }

  /** One that knows the same, and learns apart from this one. */
  copy(): NumberText {
    return new NumberText(this.#separator, this.doubtsPoint, this.#assumedPoint);
  }

  /** Decides from some first cells whether `1.234` is in doubt. `expectCommas` decides when they do not. */
  learnFrom(cells: readonly string[], expectCommas: boolean): void {
    const shown = new Set(cells.map((cell) => separatorShownBy(cell.trim())));
    this.doubtsPoint ||= shown.has(',') || (expectCommas && !shown.has('.'));
  }

  /** Undefined when the text is no number. */
  normalise(text: string): string | undefined {
    const pointIsSure = this.#separator === undefined ? !this.doubtsPoint : this.#separator === '.';
    if (pointIsSure && plain.test(text)) {
      if (text[text.length - 4] === '.') this.#noteAssumption(text.replace('-', ''));
      return text;
    }
    const parts = text.length > maxLength ? undefined : splitNumber(text);
    if (!parts) return undefined;
    const separator = this.#separator ?? this.#inferSeparator(parts.digits, text);
    const [grouped = '', fraction = '', surplus] = parts.digits.split(separator);
    const whole = ungroup(grouped);
    if (whole === undefined || surplus !== undefined || !/^\d*$/.test(fraction) || whole + fraction === '') {
      return undefined;
    }
    if (separator === '.') this.#noteAssumption(parts.digits);
    else if (fraction !== '' || grouped.includes('.')) this.#noteDecimalComma(text);
    return (parts.negative ? '-' : '') + shiftPoint(whole, fraction, parts.exponent);
  }

  /** The digits of a whole number, or undefined. Few write one as `1.000` and mean 1, so that is always in doubt. */
  normaliseWhole(text: string): string | undefined {
    // 1.23457E+15 is what a spreadsheet leaves of a long id, so a whole number may not have an exponent.
    if (/e/i.test(text)) return undefined;
    const number = this.normalise(text);
    if (number === undefined) return undefined;
    const digits = this.#separator === undefined && text.includes('.') ? splitNumber(text)?.digits : undefined;
    if (digits !== undefined && twoReadings.test(digits)) throw ambiguous(digits, text);
    return /^(-?\d+)(?:\.0+)?$/.exec(number)?.[1];
  }

  #noteAssumption(digits: string): void {
    if (this.#separator === undefined && twoReadings.test(digits)) this.#assumedPoint ??= digits;
  }

  /** A decimal comma, or points between thousands, that come late show that an earlier `1.234` may have been misread. */
  #noteDecimalComma(text: string): void {
    if (this.#separator === undefined && this.#assumedPoint !== undefined) {
      const problem =
        `${quoted(text)} is written for a decimal comma, but an earlier ${quoted(this.#assumedPoint)} was read with a decimal point. ` +
        'Correct this number, or set the property "decimalSeparator" to "," and start the job anew.';
      throw new FormatError('AMBIGUOUS_NUMBER', problem, 'file');
    }
    this.doubtsPoint = true;
  }

  #inferSeparator(digits: string, text: string): DecimalSeparator {
    const shown = separatorShownBy(digits);
    if (shown !== undefined) return shown;
    if (!twoReadings.test(digits) || (digits.includes('.') && !this.doubtsPoint)) return '.';
    throw ambiguous(digits, text);
  }
}

function ambiguous(digits: string, text: string): FormatError {
  const decimal = Number(digits.replace(',', '.'));
  const problem =
    `${quoted(text)} is ambiguous: it may mean ${digits.replace(/[.,]/, '')} or ${decimal}. ` +
    'Set the property "decimalSeparator" to "." or ",".';
  return new FormatError('AMBIGUOUS_NUMBER', problem, 'file');
}

/** The decimal separator that a number's own spelling proves, if it proves one. */
export function separatorShownBy(text: string): DecimalSeparator | undefined {
  const digits = text.length > maxLength ? undefined : splitNumber(text)?.digits;
  const marks = digits?.match(/[.,]/g) as DecimalSeparator[] | null | undefined;
  if (!marks || twoReadings.test(digits!)) return undefined;
  const last = marks.at(-1)!;
  if (marks.length === 1 || marks[0] !== last) return last;
  return last === '.' ? ',' : '.';
}

/** Takes off a currency sign, the sign in any of the places where accounts put it, and the exponent. */
function splitNumber(text: string): { negative: boolean; digits: string; exponent: number } | undefined {
  const bare = text.replace(/\u2212/g, '-').replace(/^([-+(]?)\p{Sc}\s?|\s?\p{Sc}(?=\)?$)/u, '$1');
  const match = /^([-+(]?) *([\d.,](?:[\d.,'’ \u00a0\u202f]*[\d.,])?)(?:e([-+]?\d{1,3}))? *([-)]?)$/i.exec(bare);
  if (!match) return undefined;
  const sign = match[1]! + match[4]!;
  if (!['', '+', '-', '()'].includes(sign)) return undefined;
  return { negative: sign === '-' || sign === '()', digits: match[2]!, exponent: Number(match[3] ?? 0) };
}

function ungroup(grouped: string): string | undefined {
  const mark = /\D/.exec(grouped)?.[0];
  if (mark === undefined) return grouped;
  return groupedDigits.test(grouped.replaceAll(mark, '_')) ? grouped.replaceAll(mark, '') : undefined;
}

function shiftPoint(whole: string, fraction: string, exponent: number): string {
  const point = whole.length + exponent;
  const digits = '0'.repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, '0');
  const before = digits.slice(0, Math.max(0, point));
  const after = digits.slice(Math.max(0, point));
  return (before.replace(/^0+/, '') || '0') + (after && `.${after}`);
}
