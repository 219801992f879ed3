import type { DateKind } from '../serial-dates.js';

/** What a number format says of the meaning of a number. All else in it is only looks. */
export interface NumberFormat {
  readonly date?: DateKind;
  /** With `date`, where conditions may show some numbers as something else. */
  readonly isDate?: (value: number) => boolean;
  /** Whether it is just `0.00` or the like, which is how `xlsxWriter` marks an exact decimal. */
  readonly isDecimal?: boolean;
  /** For a format such as `00000` or `000-00-0000`: the id as it is shown, if a number's text is one. */
  readonly idText?: (text: string) => string | undefined;
}

const plain: NumberFormat = {};

/** The formats that a workbook names by number alone. Those from 27 are East Asian, and those from 71 Thai. */
const builtInDates: Record<Exclude<DateKind, 'utc'>, readonly number[]> = {
  date: [14, 15, 16, 17, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58, 71, 72, 73, 74, 81],
  timestamp: [22, 77],
  time: [18, 19, 20, 21, 32, 33, 45, 47, 75, 76, 78, 80],
  duration: [46, 79],
};

/** Quoted text, a character after `\`, `_` or `*`, a part in brackets, a word with letters of dates, or one character. */
const token = /"[^"]*"?|[\\_*].|\[[^\]]*\]?|general|standard|am\/pm|a\/p|e[-+]|./gis;
const condition = /^\[(<=|>=|<>|<|>|=)\s*(-?[\d.]+)\]$/;

/** The format with one of the numbers that the standard reserves. */
export function builtInFormat(id: number): NumberFormat {
  const [date] = Object.entries(builtInDates).find(([, ids]) => ids.includes(id)) ?? [];
  return date === undefined ? plain : { date: date as DateKind };
}

/** The format with a code such as `dd/mm/yyyy;@`. */
export function parseFormat(code: string): NumberFormat {
  if (/^0\.0+$/.test(code)) return { isDecimal: true };
  const sections: string[][] = [[]];
  for (const part of code.match(token) ?? []) {
    if (part === ';') sections.push([]);
    else sections.at(-1)!.push(part);
  }
  const cases = sections.map((parts) => ({
    applies: conditionOf(parts),
    date: dateKindOf(parts),
    mask: maskOf(parts),
  }));
  const caseOf = (value: number): (typeof cases)[number] | undefined => cases.find(({ applies }) => applies(value));
  if (!cases.some(({ date, mask }) => date ?? mask)) return plain;
  return {
    date: cases.find(({ date }) => date)?.date,
    isDate: (value) => caseOf(value)?.date !== undefined,
    idText: (text) => {
      const mask = caseOf(Number(text))?.mask;
      const digits = /^(\d+)(?:\.0+)?$/.exec(text)?.[1];
      return mask && digits && fillMask(mask, digits);
    },
  };
}

function dateKindOf(section: readonly string[]): DateKind | undefined {
  const parts = section.map((part) => part.toLowerCase());
  if (parts.some((part) => /^\[(?:h+|m+|s+)\]$/.test(part))) return 'duration';
  const has = (...wanted: string[]): boolean => parts.some((part) => wanted.includes(part));
  // Programs write `0.00 USD` without quotes. In a time, digits stand only for the fraction of a second.
  const letters = parts.filter((part) => part.length === 1).join('');
  if (has('general', 'standard') || /[0#?]/.test(letters.replace(/s[.,]?0+/, ''))) return undefined;
  const hasTime = has('h', 's', 'am/pm', 'a/p');
  // An m is the minute beside hours or seconds, and otherwise the month. An e is the year of an era.
  const hasDate = has('y', 'd', 'e') || (has('m') && !hasTime);
  if (!hasTime) return hasDate ? 'date' : undefined;
  if (!hasDate) return 'time';
  return /(?:utc|gmt|z)$/.test(parts.map(literalOf).join('').trim()) ? 'utc' : 'timestamp';
}

function conditionOf(section: readonly string[]): (value: number) => boolean {
  const [, operator, written] = section.map((part) => condition.exec(part)).find(Boolean) ?? [];
  const bound = Number(written);
  return (value) => operator?.includes(value < bound ? '<' : value > bound ? '>' : '=') ?? true;
}

/** The text before each zero of a format that is several zeros and text, and the text after the last. */
function maskOf(section: readonly string[]): string[] | undefined {
  const mask = [''];
  for (const part of section) {
    if (/^(?:[#?.,%@]|e[-+]|general|standard|\[\$[^-].*)$/i.test(part)) return undefined;
    if (part === '0') mask.push('');
    else mask[mask.length - 1] += literalOf(part);
  }
  return mask.length > 2 ? mask : undefined;
}

function literalOf(part: string): string {
  if (part.startsWith('"')) return part.slice(1, -1);
  if (part.startsWith('\\')) return part.slice(1);
  return part.length === 1 ? part : '';
}

function fillMask(mask: readonly string[], number: string): string {
  const digits = number.padStart(mask.length - 1, '0');
  const surplus = digits.length - (mask.length - 1);
  const filled = mask.slice(1).map((after, index) => digits[surplus + index]! + after);
  return mask[0]! + digits.slice(0, surplus) + filled.join('');
}
