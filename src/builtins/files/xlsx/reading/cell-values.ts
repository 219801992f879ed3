import { quoted } from '../../file-errors.js';
import { normaliseDate } from '../../values/date-text.js';
import { NumberText } from '../../values/number-text.js';
import { serialToText, type DateKind, type DateSystem } from '../serial-dates.js';
import type { NumberFormat } from './number-format.js';
import type { SharedStrings } from './shared-strings.js';
import type { StoredCell } from './stored-rows.js';

/** What a cell means. */
export interface Cell {
  /** `date` is also a time. An `id` is a number whose format pads it. The last three have no value. */
  readonly kind: 'text' | 'number' | 'id' | 'boolean' | 'date' | 'error' | 'uncalculated' | 'unreadable';
  /** What an item has for it, where `types` says nothing. */
  readonly value: string | number | boolean;
  /** The same as text: a number has a decimal point and no exponent. For a cell that is unreadable, the reason. */
  readonly text: string;
  readonly formula: string | undefined;
  /** For an id: the text of its number, without what the format adds. */
  readonly digits?: string;
}

/** What the meaning of a cell depends on. */
export interface CellContext {
  readonly strings: SharedStrings;
  readonly formats: readonly NumberFormat[];
  readonly dateSystem: DateSystem;
  /** Whether every digit of a number is meant. Otherwise the last ones are taken for the noise of calculation. */
  readonly keepsAllDigits: boolean;
}

const number = /^\s*[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?\s*$/i;
const plainDecimal = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
/** Such text is already what its number would be spelled as. */
const shortest = /^(?:0|-?[1-9]\d{0,14})$|^(?=.{0,16}$)-?(?:0|[1-9]\d*)\.\d*[1-9]$/;
const isoText = /^(?:(\d{4}-\d\d-\d\d)(?:T|$)|T?)(\d\d:\d\d(?::[0-5]\d(?:\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?$/;
const shownDigits = 15;
/** A whole number beyond this is a quantity of science, and no id. */
const longestId = 1e40;

/** Reads the `text` of a number cell. */
export const exactNumbers = new NumberText('.', false);

/** Undefined for a cell with nothing in it. */
export function cellOf(stored: StoredCell, context: CellContext): Cell | undefined {
  const { type, value, formula } = stored;
  const cell = (kind: Cell['kind'], text: string): Cell => ({ kind, value: text, text, formula });
  const isText = type === 'str' || type === 'inlineStr';
  if (value === undefined || (value === '' && !isText))
    return formula === undefined ? undefined : cell('uncalculated', '');
  if (isText) return cell('text', value);
  if (type === 'n' && number.test(value)) return numberCell(stored, value.trim(), context);
  if (type === 'e') return cell('error', value);
  if (type === 'b' && /^\s*(?:[01]|true|false)\s*$/i.test(value)) {
    const isTrue = /[1t]/i.test(value);
    return { kind: 'boolean', value: isTrue, text: String(isTrue), formula };
  }
  const shared = type === 's' && value.trim() !== '' ? context.strings.at(Number(value)) : undefined;
  if (shared !== undefined) return cell('text', shared);
  const date = type === 'd' ? isoDateText(value, context.formats[stored.style]?.date) : undefined;
  if (date !== undefined) return cell('date', date);
  return cell('unreadable', `is damaged: it has ${quoted(value)} as a value of the type ${quoted(type)}`);
}

/** The exact text of the number in a cell, whatever its format shows. Undefined for a cell of any other kind. */
export function numberIn({ kind, text, digits }: Cell): string | undefined {
  return kind === 'number' ? text : digits;
}

function numberCell({ style, formula }: StoredCell, written: string, context: CellContext): Cell {
  const cell = (kind: Cell['kind'], text: string): Cell => ({ kind, value: text, text, formula });
  const { dateSystem, keepsAllDigits, formats } = context;
  const format = formats[style];
  const exact = Number(written);
  if (!format && style !== 0) return cell('unreadable', 'is damaged: its format is missing, so it may be a date');
  if (!Number.isFinite(exact)) return cell('unreadable', `is damaged: ${quoted(written)} is too large for a number`);
  if (format?.date && format.isDate?.(exact) !== false) {
    const date = serialToText(exact, format.date, dateSystem, keepsAllDigits ? 6 : 3);
    if (date !== undefined) return cell('date', date);
    return cell('unreadable', `is formatted as a date, but ${exact} is no day of the calendar`);
  }
  const value = keepsAllDigits || written.length <= shownDigits ? exact : withoutNoise(exact);
  const isLong = Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < longestId;
  // Programs write whole numbers with more digits than a double has, and those digits are meant.
  const isSpelledOut = plainDecimal.test(written) && (keepsAllDigits || (isLong && !written.includes('.')));
  // V8 puts the text of a number straight into the old heap, so making it for each cell raises the peak of memory.
  const text = isSpelledOut || shortest.test(written) ? written : withoutExponent(value);
  const id = format?.idText?.(text);
  if (id !== undefined) return { ...cell('id', id), digits: text };
  const isExact = isLong || (keepsAllDigits && format?.isDecimal);
  return { kind: 'number', value: isExact ? text : value, text, formula };
}

/** Rounds to the digits that a spreadsheet shows, but never takes cents or units off a large amount. */
function withoutNoise(value: number): number {
  if (Number.isInteger(value) || /^[-\d]+\.\d{1,4}$/.test(String(value))) return value;
  return Number(value.toPrecision(shownDigits));
}

function withoutExponent(value: number): string {
  const text = String(value);
  return text.includes('e') ? exactNumbers.normalise(text)! : text;
}

/** Strict files keep a date as ISO text, and give a time of day a date of no meaning. */
function isoDateText(written: string, kind: DateKind | undefined): string | undefined {
  const [, date, clock, zone = ''] = isoText.exec(written.trim()) ?? [];
  // Date.parse would move 31 February into March.
  if (date !== undefined && normaliseDate(date, 'ymd') === undefined) return undefined;
  if (clock === undefined) return date;
  // Excel writes the noise of its serial here too, as in 12:29:59.99999999999840.
  const minute = Date.parse(`${date ?? '1970-01-01'}T${clock.slice(0, 5)}Z`);
  const instant = new Date(minute + Math.round(Number(clock.slice(6)) * 1000));
  if (Number.isNaN(instant.getTime())) return undefined;
  const [day, time] = instant
    .toISOString()
    .replace(/\.?0*Z$/, '')
    .split('T');
  if (date === undefined || (kind === 'time' && date < '1900')) return time;
  return kind === 'date' && time === '00:00:00' ? day : `${day}T${time}${zone}`;
}
