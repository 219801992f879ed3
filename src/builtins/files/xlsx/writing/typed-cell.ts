import type { TextKind } from '../../../text-kinds.js';
import { FormatError } from '../../file-errors.js';
import { valueText } from '../../values/value-text.js';
import { escapeText } from '../cell-text.js';
import { serialOfDate, serialToText } from '../serial-dates.js';
import { maxDecimals, styles, styleWithDecimals } from './styles.js';

/** A value as a sheet holds it. */
export interface TypedCell {
  readonly type: 'text' | 'number' | 'boolean';
  readonly content: string;
  readonly style: number;
  /** About how it looks, which the width of its column is made to fit. */
  readonly shown: string;
  /** Set for a number or a date that is text because no cell of its type could hold it. */
  readonly isInPlaceOf?: TextKind;
}

const maxTextLength = 32_767;
const keptDigits = 15;
/** From here on, the format General shows a whole number with an exponent. */
const firstWithExponent = 1e11;
const smallestNumber = 2.2250738585072014e-308;
const decimal = /^-?(0|[1-9]\d*)(?:\.(\d+))?$/;
const moment = /^(?:(\d{4}-\d\d-\d\d)(?:[T ]|$))?(?:(\d\d):(\d\d):(\d\d)(?:\.(\d+))?(Z|[+-]\d\d(?::\d\d){0,2})?)?$/;
const dayMs = 86_400_000;

/** Undefined for null. Text is text, unless its column is known to be of a `kind`. */
export function typedCell(value: unknown, kind: TextKind | undefined): TypedCell | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value === 'number') return numberCell(value) ?? textCell(String(value), 'number');
  if (typeof value === 'boolean') return { type: 'boolean', content: value ? '1' : '0', style: 0, shown: 'FALSE' };
  const text = valueText(value);
  const meant = typeof value === 'bigint' ? 'number' : value instanceof Date ? 'date' : kind;
  if (meant === 'number' && decimal.test(text)) return decimalCell(text) ?? textCell(text, meant);
  if (meant === 'date' && text !== '' && moment.test(text)) return dateCell(text) ?? textCell(text, meant);
  return textCell(text);
}

/** The XML of a cell. A string is inline, so that nothing has to be remembered, and can never be a formula. */
export function cellXml({ type, content, style }: TypedCell, reference: string): string {
  const start = style === 0 ? `<c r="${reference}"` : `<c r="${reference}" s="${style}"`;
  if (type === 'number') return `${start}><v>${content}</v></c>`;
  if (type === 'boolean') return `${start} t="b"><v>${content}</v></c>`;
  const space = /^\s|\s$|[\t\n]| {2}/.test(content) ? ' xml:space="preserve"' : '';
  return `${start} t="inlineStr"><is><t${space}>${escapeText(content)}</t></is></c>`;
}

function textCell(text: string, isInPlaceOf?: TextKind): TypedCell {
  if (text.length > maxTextLength) {
    const problem = `it has ${text.length} characters, and a cell holds ${maxTextLength}. Shorten it, or write CSV.`;
    throw new FormatError('FIELD_OVERFLOW', problem);
  }
  const style = /^[=+\-@]/.test(text) ? styles.quoted : text.includes('\n') ? styles.wrapped : styles.plain;
  return { type: 'text', content: text, style, shown: text, isInPlaceOf };
}

function numberCell(value: number): TypedCell | undefined {
  const content = String(value);
  const size = Math.abs(value);
  // Excel would show zeros for the last digits of a long id.
  if (size >= firstWithExponent && size < 1e21 && Number.isInteger(value)) return decimalCell(content);
  if (!(size < 1e308) || (size < smallestNumber && size > 0)) return undefined;
  return { type: 'number', content, style: styles.plain, shown: content.slice(0, 12) };
}

function decimalCell(text: string): TypedCell | undefined {
  const [, whole, fraction = ''] = decimal.exec(text)!;
  const digits = (whole + fraction.replace(/(?<!0)0+$/, '')).replace(/^0+/, '');
  if (digits.length > keptDigits || fraction.length > maxDecimals) return undefined;
  const isPlain = fraction === '' && Number(whole) < firstWithExponent;
  return {
    type: 'number',
    content: text,
    style: isPlain ? styles.plain : styleWithDecimals(fraction.length),
    shown: text,
  };
}

/** A sheet has no zones, so an instant is written in UTC, with a format that says so. */
function dateCell(text: string): TypedCell | undefined {
  const [, date, hours, minutes, seconds, written = '', zone] = moment.exec(text)!;
  const day = date === undefined ? 0 : serialOfDate(date);
  if (day === undefined) return undefined;
  if (hours === undefined) return { type: 'number', content: String(day), style: styles.date, shown: text };
  if ((zone && !date) || Number(hours) > 23 || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  const kind = zone ? 'utc' : date ? 'timestamp' : 'time';
  const ms = msOf(`${hours}:${minutes}:${seconds}`) - (zone && zone !== 'Z' ? msOf(zone) : 0);
  const fraction = written.replace(/(?<!0)0+$/, '');
  const serial = day + (ms + Number(`0.${fraction}`) * 1000) / dayMs;
  const back = serialToText(serial, kind, 1900, 6);
  // A double holds microseconds only up to the year 2079.
  const isExact = back !== undefined && (/\.(\d+)/.exec(back)?.[1] ?? '') === fraction;
  if (!isExact || (date && serialOfDate(back.slice(0, 10)) === undefined)) return undefined;
  return {
    type: 'number',
    content: String(serial),
    style: styles[kind],
    shown: back.replace(/\.\d+/, '').replace('Z', ' UTC'),
  };
}

/** Of `13:05:09`, or of an offset such as `-03:30`. */
function msOf(clock: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = clock.replace(/^[+-]/, '').split(':').map(Number);
  return (clock.startsWith('-') ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds);
}
