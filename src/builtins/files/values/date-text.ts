import { FormatError, quoted } from '../file-errors.js';

export type DateOrder = 'dmy' | 'mdy' | 'ymd';
type Parts = [year: string, month: string, day: string];

const months = 'january february march april may june july august september october november december'.split(' ');
const isoDate = /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])$/;
const timeOfDay =
  /(?:T|,? +(?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s?(?:([ap])\.?m\.?)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$/i;
/** Read with the day or the month first, such digits would be a date before the year 1300. */
const compactIsoDate = /^(?:1[5-9]|2\d|99)\d\d(?:0[1-9]|1[0-2])\d\d$/;
const compactTimestamp = /^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)(?=$|[.,Z+-])/;
const maxLength = 80;

/** The order of day, month and year in a pattern such as `dd/MM/yyyy`, `%m/%d/%Y` or `dmy`. */
export function dateOrderOf(pattern: string): DateOrder | undefined {
  const datePart = pattern.toLowerCase().replaceAll('%b', 'm').split('h')[0]!;
  const order = [...new Set(datePart.match(/[dmy]/g))].join('');
  return order === 'dmy' || order === 'mdy' || order === 'ymd' ? order : undefined;
}

/** A date as `YYYY-MM-DD`, or undefined. Midnight may follow it, as spreadsheets write it. */
export function normaliseDate(text: string, order: DateOrder | undefined): string | undefined {
  if (isoDate.test(text)) return text;
  return /^(.{10})T00:00:00(?:\.0+)?Z?$/.exec(normaliseTimestamp(text, order) ?? '')?.[1];
}

/** A timestamp as ISO text, or undefined. It keeps every digit of its fraction, and has a zone only if it had one. */
export function normaliseTimestamp(written: string, order: DateOrder | undefined): string | undefined {
  if (written.length > maxLength) return undefined;
  const text = written.replace(compactTimestamp, '$1T$2:$3:$4');
  const clock = timeOfDay.exec(text);
  const time = clock ? isoTime(clock) : '00:00:00';
  const parts = dateParts(clock ? text.slice(0, clock.index) : text, order);
  const date = parts && calendarDate(parts, text, order);
  return date && time && `${date}T${time}`;
}

function isoTime([, hours, minute, second = '00', fraction, half, zone]: RegExpExecArray): string | undefined {
  let hour = Number(hours);
  if (hour > (half ? 12 : 23) || Number(minute) > 59 || Number(second) > 59) return undefined;
  if (half) hour = (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  const time = `${String(hour).padStart(2, '0')}:${minute}:${second}${fraction ? `.${fraction}` : ''}`;
  if (zone === undefined) return time;
  if (/^[a-z]/i.test(zone)) return `${time}Z`;
  const zoneHours = zone.slice(0, 3);
  const zoneMinutes = zone.length > 3 ? zone.slice(-2) : '00';
  return Math.abs(Number(zoneHours)) > 15 || Number(zoneMinutes) > 59
    ? undefined
    : `${time}${zoneHours}:${zoneMinutes}`;
}

function dateParts(text: string, order: DateOrder | undefined): Parts | undefined {
  if (/^\d{8}$|^\d{6}$/.test(text)) return compactParts(text, order);
  const words = text
    .toLowerCase()
    .replace(/^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/, '')
    .replace(/(?<=\d)(?:st|nd|rd|th)\b/, '');
  const match = /^(\d{1,4}|[a-z]{3,9})(?:[-/]|[.,]? |\.)(\d{1,2}|[a-z]{3,9})(?:[-/]|[.,]? |\.)(\d{1,4})$/.exec(words);
  if (!match) return undefined;
  const [first, second, third] = match.slice(1) as Parts;
  if (/^[a-z]/.test(first)) return [third, monthNumber(first), second];
  const yearFirst = first.length > 2 || (order === 'ymd' && third.length <= 2);
  const month = /^[a-z]/.test(second) ? monthNumber(second) : second;
  if (yearFirst) return [first, month, third];
  const dayFirst = month !== second || (order ?? orderShownBy(text, Number(first), Number(second))) === 'dmy';
  if (!dayFirst && order === 'ymd') return undefined;
  return dayFirst ? [third, month, first] : [third, first, second];
}

function compactParts(text: string, order: DateOrder | undefined): Parts | undefined {
  if (order === undefined && !/^(?:19|20)\d{6}$/.test(text)) return undefined;
  if (order === undefined || order === 'ymd' || compactIsoDate.test(text)) {
    return [text.slice(0, -4), text.slice(-4, -2), text.slice(-2)];
  }
  const first = text.slice(0, 2);
  const second = text.slice(2, 4);
  const year = text.slice(4);
  // 20121315 is a damaged ISO date, and not a day in 1315. The year 1 stands for "no date" in many systems.
  if (year.length === 4 && year < '1500' && year !== '0001') return undefined;
  return order === 'dmy' ? [year, second, first] : [year, first, second];
}

/** Every country that writes dates with dots puts the day first. Slashes and hyphens are used both ways. */
function orderShownBy(text: string, first: number, second: number): DateOrder {
  const dotted = text.includes('.');
  if (first > 12 || first === second || first * second === 0 || (dotted && second <= 12)) return 'dmy';
  if (second > 12 && (!dotted || second > 31)) return 'mdy';
  throw ambiguous(text, 'the day or the month may come first', 'dd/MM/yyyy or MM/dd/yyyy');
}

function monthNumber(name: string): string {
  return String(months.findIndex((month) => month.startsWith(name)) + 1);
}

function calendarDate([years, month, day]: Parts, text: string, order: DateOrder | undefined): string | undefined {
  if (years.length === 2 && order === undefined) {
    throw ambiguous(text, 'its year has two digits', 'dd/MM/yy, MM/dd/yy or yy/MM/dd');
  }
  if (years.length % 2 === 1 || day.length > 2) return undefined;
  const year = years.length === 2 ? (Number(years) < 69 ? '20' : '19') + years : years;
  // The calendar repeats every 400 years, and Date.UTC misreads years below 100.
  const date = new Date(Date.UTC(2000 + (Number(year) % 400), Number(month) - 1, Number(day)));
  if (date.getUTCMonth() !== Number(month) - 1 || date.getUTCDate() !== Number(day)) return undefined;
  return `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
}

function ambiguous(text: string, why: string, formats: string): FormatError {
  const problem = `${quoted(text)} is ambiguous: ${why}. Set the property "dateFormat" to ${formats}.`;
  return new FormatError('AMBIGUOUS_DATE', problem, 'file');
}
