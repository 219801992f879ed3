import { quoted } from '../../files/file-errors.js';
import type { DecimalSeparator } from '../../files/values/number-text.js';
import type { Neighbours, TypeGuess, Value, Verdict } from './type-guess.js';

/** No leading zero, plus sign, exponent or currency: a number would lose each of them, and an id may have them. */
const whole = /^(?:0|-?[1-9]\d*)$/;
const spellings = {
  '.': /^(?!-0\.0*$)-?(?:0|[1-9]\d*|[1-9]\d{0,2}([, '’\u00a0\u202f])\d{3}(?:\1\d{3})*)(\.\d+)?$/,
  ',': /^(?!-0,0*$)-?(?:0|[1-9]\d*|[1-9]\d{0,2}([. '’\u00a0\u202f])\d{3}(?:\1\d{3})*)(,\d+)?$/,
};
const maxLength = 1000;

/** What a column's numbers have, if they are read with one decimal separator. */
interface Reading {
  readonly separator: DecimalSeparator;
  hasFraction: boolean;
  hasGroups: boolean;
}

/** `bigint` and `numeric`. A `numeric` with no precision keeps each value's own scale. */
export class NumberGuess implements TypeGuess {
  #readings: Reading[];
  /** The first text that is more than digits. */
  #example: string | undefined;
  #hasLongText = false;
  #hasDecimalNumber = false;
  #hasText = false;
  #hasFloat = false;

  constructor(private readonly separator: DecimalSeparator | undefined) {
    const separators = separator === undefined ? (['.', ','] as const) : [separator];
    this.#readings = separators.map((each) => ({ separator: each, hasFraction: false, hasGroups: false }));
  }

  /** Whether its text has decimals, and only this mark can stand before them. */
  proves(mark: DecimalSeparator): boolean {
    return this.#readings.every(({ separator, hasFraction }) => separator === mark && hasFraction);
  }

  accepts(value: Value): boolean {
    if (typeof value === 'string') return this.#acceptsText(value);
    if (typeof value === 'number') this.#hasDecimalNumber ||= !Number.isSafeInteger(value);
    else if (typeof value === 'object' && value[0] === 'float') this.#hasFloat = true;
    else return false;
    return true;
  }

  verdict({ haveDecimalComma, haveDecimalPoint }: Neighbours): Verdict {
    if (this.#hasFloat) return { type: this.#hasText ? 'text' : 'double precision' };
    const [{ separator, hasFraction, hasGroups }, rival] = this.#readings as [Reading, Reading?];
    // With a point alone, `1.234` is stored as it is written, and nothing else in the table speaks against it.
    if (rival && this.#example !== undefined && (hasGroups || haveDecimalComma))
      return this.#inDoubt(hasFraction || rival.hasFraction);
    // An address such as 192.168.100.200 has groups too.
    if (hasGroups && !hasFraction && this.separator === undefined) return { type: 'text' };
    const marks = separator === '.' ? /[^-\d.]/g : /[^-\d,]/g;
    const isPlain = !hasGroups && (separator === '.' || !hasFraction);
    const spell = isPlain ? undefined : (text: string): string => text.replace(marks, '').replace(',', '.');
    // `25.000` may be thousands, and `1,2` beside `9.50` may be a list.
    const isUnproven = hasFraction && (rival ? !haveDecimalPoint : separator === ',' && haveDecimalPoint);
    if (isUnproven) return { type: 'numeric', spell, doubt: this.#takenForDecimal(separator) };
    if (hasFraction || this.#hasDecimalNumber) return { type: 'numeric', spell };
    // So many digits are an id, and not an amount.
    return this.#hasLongText ? { type: 'text' } : { type: 'bigint', spell };
  }

  #acceptsText(text: string): boolean {
    if (text.length > maxLength) return false;
    this.#hasText = true;
    if (text.length > 18) this.#hasLongText ||= !fitsBigint(text.replace(/[^-\d]/g, ''));
    if (whole.test(text)) return true;
    this.#example ??= text;
    this.#readings = this.#readings.filter((reading) => {
      const match = spellings[reading.separator].exec(text);
      reading.hasGroups ||= match?.[1] !== undefined;
      reading.hasFraction ||= match?.[2] !== undefined;
      return match !== null && text !== '-0';
    });
    return this.#readings.length > 0;
  }

  #takenForDecimal(separator: DecimalSeparator): Verdict['doubt'] {
    const problem =
      `has text such as ${quoted(this.#example!)}, whose "${separator}" was taken to stand before decimals. ` +
      `If it does not, drop the table, set postgresWriter's "decimalSeparator" or "textColumns", and load it again.`;
    return { code: 'AMBIGUOUS_NUMBER', problem };
  }

  #inDoubt(mayBeDecimal: boolean): Verdict {
    const problem =
      `is text, since in ${quoted(this.#example!)} the mark may stand before decimals or between thousands. ` +
      `For a number, drop the table, set postgresWriter's "decimalSeparator" to "." or ",", and load it again.`;
    return { type: 'text', doubt: mayBeDecimal ? { code: 'AMBIGUOUS_NUMBER', problem } : undefined };
  }
}

function fitsBigint(digits: string): boolean {
  return /^-?\d+$/.test(digits) && BigInt.asIntN(64, BigInt(digits)) === BigInt(digits);
}
