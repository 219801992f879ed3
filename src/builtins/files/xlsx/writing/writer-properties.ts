import { declareProperties, type PropertyParser, type PropertyValues } from '../../../../artifacts/index.js';
import { parseList } from '../../column-names.js';
import { fileWriterProperties } from '../../output/writer-properties.js';
import { valueProperties } from '../../values/value-properties.js';
import { maxRows } from '../cell-reference.js';
import { isSheetName } from './workbook-parts.js';

const parseSheetName: PropertyParser<string> = (text, invalid) => {
  if (isSheetName(text)) return text;
  throw invalid(
    `is "${text}", but a sheet's name has up to 31 characters, none of \\ / ? * [ ] :, no ' at either end, and is not History.`,
  );
};

const parseWidths: PropertyParser<Map<string, number>> = (text, invalid) => {
  const entries = parseList(text, invalid)?.map((entry): [string, number] => {
    const [, column, width] = /^(.+?)\s*:\s*([1-9]\d{0,2})$/s.exec(entry) ?? [];
    if (column !== undefined && Number(width) <= 255) return [column, Number(width)];
    throw invalid(`has "${entry}", but each entry must be column:width, with a width from 1 to 255.`);
  });
  return new Map(entries);
};

export const xlsxWriterProperties = declareProperties({
  path: { type: 'text', required: true, meaning: 'The workbook to write. Missing folders are created.' },
  sheet: { type: parseSheetName, default: 'Sheet1', meaning: 'The name of the sheet.' },
  columns: {
    type: parseList,
    whenAbsent: 'The keys of the first chunk',
    meaning: 'The keys to write, in order.',
  },
  header: { type: 'boolean', default: true, meaning: 'Whether a bold, frozen first row names the columns.' },
  ...valueProperties,
  types: {
    ...valueProperties.types,
    meaning: 'A list of `column:type`, which turns strings into number and date cells.',
  },
  nullValue: { type: 'text', meaning: 'The text for null, which is otherwise an empty cell.' },
  widths: { type: parseWidths, whenAbsent: 'fitted to the first chunk', meaning: 'A list of `column:characters`.' },
  maxRows: {
    type: 'integer',
    default: maxRows,
    min: 2,
    max: maxRows,
    meaning: 'The most rows in a sheet, with its header.',
  },
  whenFull: {
    type: ['nextSheet', 'fail'],
    whenAbsent: '`nextSheet`',
    meaning: '`nextSheet` goes on in `NAME (2)`, under the same header. `fail` fails the step.',
  },
  onError: fileWriterProperties.onError,
});

/** The values of those properties. */
export type WriterSettings = PropertyValues<typeof xlsxWriterProperties>;
