import { FormatError } from '../../files/file-errors.js';
import { type DateOrder, normaliseDate, normaliseTimestamp } from '../../files/values/date-text.js';
import type { Column } from '../describe-table.js';
import type { Findings } from '../writing/findings.js';
import { encodeValue } from './encode-value.js';
import { RefusedValueError, type TextReader } from './text-reader.js';

/** A date of numbers that does not begin with a full year, wherever it stands. In a range, digits go on past a quote. */
const shortFirst = /(?<![\w:./+-]|\d["\\])(\d\d?)( ?[-/.,_] ?| )(\d\d?)\2(\d{4}|\d\d(?!:))(?!["\\]?\d)(?:\.(?!\d))?/;
const everyShortFirst = new RegExp(shortFirst, 'g');
/** `UTC+2`, with the name in brackets that JavaScript adds to it. `Etc/GMT+2` is a zone of its own. */
const namedOffset = / ?\(?(?<!\/)(?:UTC|GMT) ?([+-]\d[\d:]*)\)?(?: \([^()]*\)$)?/i;
const wordBesideZone =
  /\b(?:[ap]\.?m\.?|z|utc|gmt|bc|ad|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)(?![a-z])/gi;
/** The time of day: its hours and minutes, seconds, fraction, and all that follows. */
const clock = /(\d\d?:\d\d)(:\d\d)?(?:[.,](\d+))?(.*)$/s;
/** Each is the name of several much-used zones, such as those of India, Ireland and Israel. */
const sharedZoneName = /(?<![a-z/])(?:IST|CST|AST)(?![a-z\d])/i;
const utc = '(?:Z|\\+00(?::00)?)';
const orderNames = { dmy: 'day first', mdy: 'month first', ymd: 'year first' };
const remedy = `Set postgresWriter's "dateFormat", such as dd/MM/yyyy or MM/dd/yyyy.`;

/** Reads `15.01.2027` and `5 Jan 2027 3:04 pm` for the types of dates and times, and warns of what they drop. */
export class DateReader implements TextReader {
  clean!: RegExp;
  readonly #databaseOrder: DateOrder;
  readonly #hasDate: boolean;

  constructor(
    private readonly column: Column,
    private readonly order: DateOrder | undefined,
    private readonly findings: Findings,
    dateStyle: string,
  ) {
    this.#databaseOrder = dateStyle.slice(-3).toLowerCase() as DateOrder;
    this.#hasDate = column.type !== 'time' && column.type !== 'timetz';
    this.#defineClean();
  }

  /** Settles the order for `03/04/2027` when it is first met, by the dates so far that are written the same way. */
  learn(texts: readonly string[]): void {
    if (this.order !== undefined || !this.#hasDate) return;
    const doubtful = new Map<string, string>();
    for (const text of texts) {
      const date = shortFirst.exec(text);
      if (date?.[4]!.length !== 4) continue;
      const mark = markOf(date);
      const orders = possibleOrders(date);
      if (orders.length === 1) this.findings.note(`${orders[0]}${mark}`, this.column, date[0]);
      else if (orders.length === 2 && !doubtful.has(mark)) doubtful.set(mark, text);
    }
    for (const [mark, text] of doubtful) this.#assumeOrder(mark, text);
  }

  read(written: string): string {
    // Postgres takes UTC+2 for a POSIX zone, which lies west of Greenwich.
    const text = written.replace(namedOffset, ' $1');
    const result = this.#hasDate ? this.#readDate(text) : text;
    this.#checkTime(result, written);
    return result;
  }

  /** A date such as 20270115 may come as a number. */
  spell(value: unknown): string | undefined {
    return typeof value === 'number' || typeof value === 'bigint' ? String(value) : undefined;
  }

  /** The text with each date of numbers as `YYYY-MM-DD`. */
  withIsoDays(text: string): string {
    return text.replace(everyShortFirst, (written) => this.#isoDay(shortFirst.exec(written)!, text) ?? written);
  }

  #readDate(written: string): string {
    const date = shortFirst.exec(written);
    if (!date) return this.#readOtherDate(written);
    const day = this.#isoDay(date, written);
    if (day === undefined) return written;
    const text = written.replace(date[0], day);
    // Postgres knows more ways to write a time than the rules do, such as a zone's name.
    return normaliseTimestamp(text, 'ymd') ?? text;
  }

  /** Undefined when the date is left to Postgres. */
  #isoDay(date: RegExpExecArray, text: string): string | undefined {
    const [, first, , second, third] = date;
    if (third!.length === 2 && this.order === undefined) {
      this.#leaveShortYear(text);
      return undefined;
    }
    const day = normaliseDate(`${first}/${second}/${third}`, this.order ?? this.#orderOf(date, text));
    if (day !== undefined || this.order === undefined) return day;
    const problem = `is no date with the ${orderNames[this.order]}. Correct it, or change postgresWriter's "dateFormat".`;
    throw new RefusedValueError('BAD_VALUE', this.column, text, problem);
  }

  #readOtherDate(text: string): string {
    // Postgres would read 1701121212 as a day in the year 170112.
    if (/^\d{9,13}(?:\.\d+)?$/.test(text)) {
      const problem = 'is no date. If it counts seconds or milliseconds since 1970, make a Date of it in a processor.';
      throw new RefusedValueError('BAD_VALUE', this.column, text, problem);
    }
    if (this.order === undefined && /^\d{6}(?!\d)/.test(text)) return this.#leaveShortYear(text);
    try {
      return normaliseTimestamp(text, this.order) ?? text;
    } catch (error) {
      if (error instanceof FormatError) return this.#leaveShortYear(text);
      throw error;
    }
  }

  #leaveShortYear(text: string): string {
    const problem =
      'has dates with a year of two digits, which were left to Postgres. It takes them for 1970 to 2069, and by its ' +
      `DateStyle reads the ${orderNames[this.#databaseOrder]}. Set postgresWriter's "dateFormat", such as dd/MM/yy.`;
    this.findings.warn('AMBIGUOUS_DATE', this.column, problem, text);
    return text;
  }

  #orderOf(date: RegExpExecArray, text: string): DateOrder {
    const orders = possibleOrders(date);
    const assumed = this.findings.fact(`assumed${markOf(date)}`, this.column) as DateOrder | undefined;
    if (orders.length === 0) return 'dmy';
    if (orders.length === 1 && (assumed ?? orders[0]) === orders[0]) return orders[0]!;
    if (orders.length === 2 && assumed !== undefined) return assumed;
    const problem =
      assumed === undefined
        ? `is ambiguous: the day or the month may come first. ${remedy}`
        : `has the ${orderNames[orders[0]!]}, but other dates were read with the ${orderNames[assumed]}. ${remedy} ` +
          'Then load the earlier rows again.';
    throw new RefusedValueError('AMBIGUOUS_DATE', this.column, text, problem);
  }

  #assumeOrder(mark: string, text: string): void {
    if (this.findings.fact(`assumed${mark}`, this.column) !== undefined) return;
    const dayFirst = this.findings.fact(`dmy${mark}`, this.column);
    const monthFirst = this.findings.fact(`mdy${mark}`, this.column);
    const isDotted = mark === '.';
    let order = this.#databaseOrder;
    let reason = "by the database's DateStyle";
    if ((dayFirst === undefined) !== (monthFirst === undefined)) {
      order = dayFirst === undefined ? 'mdy' : 'dmy';
      // Partitions see different dates, and only equal warnings are kept once.
      if (order !== this.#databaseOrder) reason = `as its other dates must be`;
    } else if (isDotted) {
      order = 'dmy';
      reason = 'as is usual with dots';
    }
    if (order === 'ymd') return;
    this.findings.note(`assumed${mark}`, this.column, order);
    // With dots the day always comes first, and here the column's other dates bear that out.
    if (isDotted && dayFirst !== undefined && monthFirst === undefined) return;
    const problem = `has dates in which the day or the month may come first. They were read with the ${orderNames[order]}, ${reason}. ${remedy}`;
    this.findings.warn('AMBIGUOUS_DATE', this.column, problem, text);
  }

  #checkTime(text: string, written: string): void {
    const time = clock.exec(text);
    if (!time) return;
    const { type, scale, declaredType } = this.column;
    const [, minutes, seconds = '', fraction = '', rest = ''] = time;
    const warn = (code: string, loss: string): void => {
      if (this.findings.hasWarned(code, this.column)) return;
      this.findings.warn(code, this.column, `is ${declaredType}, so Postgres has ${loss}.`, written);
      this.#defineClean();
    };
    if (type === 'date') {
      if (/[1-9]/.test(minutes + seconds + fraction)) {
        warn('TIME_DROPPED', 'dropped the time of day from its values. Use a timestamp, or cut them in a processor');
      }
      return;
    }
    if (/[1-9]/.test(fraction.slice(scale ?? 6))) {
      warn('VALUE_ROUNDED', `rounded seconds to ${scale ?? 6} decimals. Round them in a processor if that is meant`);
    }
    if (type.endsWith('tz') && sharedZoneName.test(rest)) {
      const problem =
        "has times in IST, CST or AST, and each of those names several zones. By default Postgres takes Israel's, " +
        "North America's Central and the Atlantic one. If another is meant, write the offset in a processor.";
      this.findings.warn('AMBIGUOUS_ZONE', this.column, problem, written);
    }
    if (!type.endsWith('tz') && hasOffset(rest)) {
      warn('OFFSET_DROPPED', 'dropped the time zone from its values. Use timestamptz, or convert them in a processor');
    }
  }

  /** What has been warned of need not be looked at again. */
  #defineClean(): void {
    const { type, scale } = this.column;
    const warned = (code: string): boolean => this.findings.hasWarned(code, this.column);
    const decimals = warned('VALUE_ROUNDED') || warned('TIME_DROPPED') ? 9 : (scale ?? 6);
    const takesOffset = type.endsWith('tz') || warned('OFFSET_DROPPED') || warned('TIME_DROPPED');
    const zone = takesOffset ? '(?:Z|[+-]\\d\\d(?::?\\d\\d)?)' : utc;
    const time = `\\d\\d:\\d\\d(?::\\d\\d(?:\\.\\d{0,${decimals}}0*)?)?${zone}?`;
    const timeOfDate = type !== 'date' || warned('TIME_DROPPED') ? time : `00:00:00(?:\\.0+)?${utc}?`;
    this.clean = new RegExp(this.#hasDate ? `^\\d{4}-\\d\\d-\\d\\d(?:[T ]${timeOfDate})?$` : `^${time}$`);
  }
}

/** Settles the order of day and month within an array or a range. All else in it is left to Postgres. */
export class DateListReader implements TextReader {
  readonly clean = new RegExp(`^(?!.*${shortFirst.source})`, 's');

  constructor(
    private readonly column: Column,
    private readonly dates: DateReader,
  ) {}

  learn(texts: readonly string[]): void {
    this.dates.learn(texts.flatMap((text) => text.match(everyShortFirst) ?? []));
  }

  read(text: string): string {
    return this.dates.withIsoDays(text);
  }

  spell(value: unknown): string | undefined {
    const needsReading = (element: unknown): boolean =>
      Array.isArray(element) ? element.some(needsReading) : typeof element === 'string' && shortFirst.test(element);
    return needsReading(value instanceof Set ? [...value] : value) ? encodeValue(value, this.column)! : undefined;
  }
}

function markOf([, , mark]: RegExpExecArray): string {
  return mark!.trim() || ' ';
}

/** The orders between which a date decides. None when the order makes no difference. */
function possibleOrders([, firstText, , secondText]: RegExpExecArray): DateOrder[] {
  const first = Number(firstText);
  const second = Number(secondText);
  if (first === second || first * second === 0 || (first > 12 && second > 12)) return [];
  if (first > 12) return ['dmy'];
  return second > 12 ? ['mdy'] : ['dmy', 'mdy'];
}

/** Whether what follows a time of day names a zone other than UTC. */
function hasOffset(rest: string): boolean {
  return /[+-]0*:?0*[1-9]|[a-z]/i.test(rest.replace(wordBesideZone, ''));
}
