import { declareProperties } from '../../../artifacts/index.js';
import { parseList } from '../column-names.js';
import { fileReaderProperties } from '../input/reader-properties.js';
import { csvTrailerProperties } from '../trailer/trailer-properties.js';
import { valueProperties } from '../values/value-properties.js';
import { dialectProperties } from './dialect-properties.js';

/** Some have no `default`, because one that is written out settles a doubt that the reader would otherwise report. */
export const csvReaderProperties = declareProperties({
  ...fileReaderProperties,
  ...dialectProperties,
  header: {
    type: 'boolean',
    whenAbsent: '`true`',
    meaning: 'With `false`, the keys are `columns`, or `column1`, `column2` and so on.',
  },
  columns: {
    type: parseList,
    whenAbsent: 'all',
    meaning: 'The columns to read. The keys of an item are spelt as in this list.',
  },
  skipLines: {
    type: 'integer',
    min: 0,
    whenAbsent: 'detected',
    meaning: 'Lines above the header, a `sep=` line included. `0` turns off the search for a title.',
  },
  trim: {
    type: 'boolean',
    whenAbsent: 'detected',
    meaning: 'Takes the spaces off unquoted values. On when the header is typed as `id, name`.',
  },
  shortLines: {
    type: ['fail', 'pad'],
    default: 'fail',
    meaning: '`pad` accepts a row with too few fields, and reads the rest as empty.',
  },
  escapeFormulas: {
    type: 'boolean',
    whenAbsent: '`false`',
    meaning: "`true` takes off the `'` that [`csvWriter`](#csvwriter) puts before a formula.",
  },
  warnOfGuards: {
    type: 'boolean',
    default: false,
    meaning: "`true` warns when `escapeFormulas` first takes a `'` off.",
  },
  ...valueProperties,
  ...csvTrailerProperties,
});
