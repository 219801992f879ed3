import { quoted } from '../../files/file-errors.js';
import { type DateOrder, normaliseTimestamp } from '../../files/values/date-text.js';
import type { TypeGuess, Value, Verdict } from './type-guess.js';

/** A time keeps six decimals, and no offset is above 15 hours. */
const iso =
  /^(?!0000)(\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])(?:[T ]((?:[01]\d|2[0-3]):[0-5]\d)(?::[0-5]\d(?:\.\d{1,6}0*)?)?(Z|[+-](?:0\d|1[0-5])(?::?[0-5]\d)?)?)?$/;
/** In any other spelling, a year far from now is more likely a part of some code. */
const likelyYear = /^(?:1[89]\d\d|2[01]\d\d|9999)-/;
const shortYear =
  /^(?:[a-z]+\.?,? )?(?:\d\d?[a-z]*|[a-z]+)[-/., ]{1,2}(?:\d\d?[a-z]*|[a-z]+)[-/., ]{1,2}\d\d(?![\d:])/i;
/** Digits alone are a number, and `1.2.10` is a version. */
const noDate = /^\d{5}|^(?:\d\.\d\d?|\d\d\.\d)\.\d\d$/;
const remedy = `Set postgresWriter's "dateFormat", such as dd/MM/yyyy or MM/dd/yyyy, or list the column in its "textColumns".`;

/** `date`, `timestamp` and `timestamptz`. */
export class DateGuess implements TypeGuess {
  /** Those in which every value so far is a date. */
  #orders: DateOrder[] = ['dmy', 'mdy', 'ymd'];
  /** The first value that is another day with the month first, and the first with a year of two digits. */
  #twoWays: string | undefined;
  #shortYear: string | undefined;
  #isDotted = true;
  #isIso = true;
  #hasTime = false;
  #hasZone: boolean | undefined;

  constructor(private readonly order: DateOrder | undefined) {}

  accepts(value: Value): boolean {
    if (typeof value !== 'string') return false;
    if (iso.test(value)) return this.#acceptsIso(value, value.length > 10);
    if (noDate.test(value)) return false;
    this.#isIso = false;
    const readings = this.#orders.map((order) => normaliseTimestamp(value, order));
    const isDate = (reading: string | undefined): reading is string => likelyYear.test(reading ?? '');
    if (this.#orders[1] === 'mdy' && isDate(readings[0]) && isDate(readings[1]) && readings[0] !== readings[1]) {
      this.#twoWays ??= value;
      this.#isDotted &&= /^\d+\./.test(value);
    }
    if (shortYear.test(value)) this.#shortYear ??= value;
    this.#orders = this.#orders.filter((_, index) => isDate(readings[index]));
    const reading = readings.find(isDate);
    return reading !== undefined && this.#acceptsIso(reading, value.includes(':'));
  }

  verdict(): Verdict {
    const order = this.order ?? this.#orders[0]!;
    if (!this.#orders.includes(order)) {
      const problem = `is text, since its dates are not in the order of postgresWriter's "dateFormat".`;
      return { type: 'text', doubt: { code: 'AMBIGUOUS_DATE', problem } };
    }
    const type = this.#hasZone ? 'timestamptz' : this.#hasTime ? 'timestamp' : 'date';
    const spell = (text: string): string =>
      iso.test(text) ? text : normaliseTimestamp(text, order)!.slice(0, type === 'date' ? 10 : undefined);
    return {
      type,
      spell: this.#isIso ? undefined : spell,
      doubt: this.order === undefined ? this.#doubt() : undefined,
    };
  }

  #doubt(): Verdict['doubt'] {
    const code = 'AMBIGUOUS_DATE';
    if (this.#shortYear !== undefined) {
      const problem = `has dates such as ${quoted(this.#shortYear)}, whose year has two digits. ${remedy.replaceAll('yyyy', 'yy')}`;
      return { code, problem, isFatal: true };
    }
    if (this.#twoWays === undefined || this.#orders[1] !== 'mdy') return undefined;
    const dates = `has dates such as ${quoted(this.#twoWays)}`;
    if (this.#isDotted)
      return { code, problem: `${dates}, which were read with the day first, as is usual with dots.` };
    return {
      code,
      problem: `${dates}, which are ambiguous: the day or the month may come first. ${remedy}`,
      isFatal: true,
    };
  }

  /** A column cannot hold times both with a zone and without: one kind would have to be given a zone, or lose it. */
  #acceptsIso(text: string, hasTime: boolean): boolean {
    const [, year, month, day, , zone] = iso.exec(text) ?? [];
    if (day === undefined) return false;
    // The calendar repeats every 400 years, and Date.UTC misreads years below 100.
    if (day > '28' && new Date(Date.UTC(2000 + (Number(year) % 400), Number(month), 0)).getUTCDate() < Number(day))
      return false;
    this.#hasTime ||= hasTime;
    this.#hasZone ??= zone !== undefined;
    return this.#hasZone === (zone !== undefined);
  }
}
