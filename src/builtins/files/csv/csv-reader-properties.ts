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
    meaning:
      'Picks columns by name, and gives the keys this spelling. With `header="true"` written out, a full list renames them by position.',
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
    meaning: 'A row with too few fields is a bad record. `pad` reads those that it lacks as empty.',
  },
  escapeFormulas: {
    type: 'boolean',
    whenAbsent: '`false`',
    meaning: "`true` takes off the `'` that [`csvWriter`](#csvwriter) puts before a formula.",
  },
  warnOfGuards: {
    type: 'boolean',
    default: false,
    meaning: "Warns at the first `'` that `escapeFormulas` takes off, for a file that may come from elsewhere.",
  },
  ...valueProperties,
  ...csvTrailerProperties,
});
