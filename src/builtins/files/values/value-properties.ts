import { declareProperties, didYouMean, type PropertyParser } from '../../../artifacts/index.js';
import { parseList } from '../column-names.js';
import { dateOrderOf, type DateOrder } from './date-text.js';
import type { DecimalSeparator } from './number-text.js';

const typeNames = ['text', 'integer', 'number', 'bigint', 'decimal', 'date', 'timestamp', 'boolean', 'json'] as const;

/** A type that `types` can give a column. */
export type TypeName = (typeof typeNames)[number];

const aliases = new Map<string, TypeName>([
  ...typeNames.map((name): [string, TypeName] => [name, name]),
  ['string', 'text'],
  ['int', 'integer'],
  ['float', 'number'],
  ['double', 'number'],
  ['numeric', 'decimal'],
  ['datetime', 'timestamp'],
  ['bool', 'boolean'],
]);

const parseTypes: PropertyParser<Map<string, TypeName>> = (text, invalid) => {
  const entries = parseList(text, invalid)?.map((entry): [string, TypeName] => {
    const colon = entry.lastIndexOf(':');
    const written = entry.slice(colon + 1).trim();
    const type = aliases.get(written.toLowerCase());
    if (colon > 0 && type !== undefined) return [entry.slice(0, colon).trim(), type];
    const hint = (colon > 0 && didYouMean(written, [...typeNames])) || ` The types are ${typeNames.join(', ')}.`;
    throw invalid(`has "${entry}", but each entry must be column:type.${hint}`);
  });
  return new Map(entries);
};

const parseDateFormat: PropertyParser<DateOrder> = (text, invalid) => {
  const order = dateOrderOf(text);
  if (order !== undefined) return order;
  throw invalid(`is "${text}", but must be like dd/MM/yyyy, MM/dd/yyyy or yyyy-MM-dd.`);
};

const parseDecimalSeparator: PropertyParser<DecimalSeparator> = (text, invalid) => {
  const written = text.trim().toLowerCase();
  if (written === '.' || written === 'point') return '.';
  if (written === ',' || written === 'comma') return ',';
  throw invalid(`is "${text}", but must be "." or ",".`);
};

/** The properties that settle how dates and numbers are spelled. */
export const spellingProperties = declareProperties({
  dateFormat: { type: parseDateFormat, meaning: 'The order of day, month and year, as in `dd/MM/yyyy`.' },
  decimalSeparator: {
    type: parseDecimalSeparator,
    whenAbsent: 'detected',
    meaning: 'The sign before the decimals: `.` or `,`.',
  },
});

/** The properties by which all text formats turn cells into values. */
export const valueProperties = declareProperties({
  types: { type: parseTypes, meaning: 'A list of `column:type`. Other columns are text, as written.' },
  ...spellingProperties,
  nullValue: {
    type: 'text',
    keepsEmpty: true,
    meaning: 'A cell with this text is `null`. With `value=""` an empty cell is, unless CSV has it in quotes.',
  },
});
