import { declareProperties, type PropertyValues } from '../../../../artifacts/index.js';
import { csvReaderProperties } from '../../csv/csv-reader-properties.js';
import { parseSize } from '../../parse-size.js';
import { csvTrailerProperties } from '../../trailer/trailer-properties.js';
import { valueProperties } from '../../values/value-properties.js';

const { header, columns, skipLines, maxRecordBytes, onError, ifChanged } = csvReaderProperties;

/** Some have no `default`, because one that is written out settles a doubt that the reader would otherwise report. */
export const xlsxReaderProperties = declareProperties({
  path: { type: 'text', required: true, meaning: 'An .xlsx or .xlsm workbook.' },
  sheet: {
    type: 'text',
    whenAbsent: 'the only one with data',
    meaning: 'The name of the sheet, or its number from 1.',
  },
  header,
  columns,
  skipLines: { ...skipLines, meaning: 'Rows above the header, empty ones too. `0` turns off the search for a title.' },
  trim: { type: 'boolean', default: false, meaning: 'Takes the spaces off text.' },
  ...valueProperties,
  types: {
    ...valueProperties.types,
    meaning: 'A list of `column:type`. In other columns, each cell has its own type.',
  },
  nullValue: {
    ...valueProperties.nullValue,
    meaning: 'A cell with this text or this error, such as `#N/A`, is `null`.',
  },
  errorCells: {
    type: ['fail', 'null', 'text'],
    default: 'fail',
    meaning: 'For a cell such as `#DIV/0!`: `fail` as a bad record, or read `null` or its `text`.',
  },
  hiddenRows: { type: ['read', 'skip'], whenAbsent: '`read`', meaning: '`skip` leaves out hidden and filtered rows.' },
  mergedCells: {
    type: ['first', 'repeat'],
    whenAbsent: '`first`',
    meaning: 'Only the first of merged cells has the value. `repeat` gives it to all of them.',
  },
  digits: {
    type: ['shown', 'all'],
    whenAbsent: '`all` if `xlsxWriter` saved it, or else `shown`',
    meaning: '`shown` rounds to 15 digits and to milliseconds, as a spreadsheet does.',
  },
  ...csvTrailerProperties,
  trailerLines: {
    ...csvTrailerProperties.trailerLines,
    meaning: 'How many rows at the end are not records, such as a total.',
  },
  trailerCount: {
    ...csvTrailerProperties.trailerCount,
    meaning: "The trailer's column that holds the number of records. Column A is 1.",
  },
  trailerCountOf: {
    ...csvTrailerProperties.trailerCountOf,
    meaning: 'What is counted: `records` or `lines`.',
  },
  onError: { ...onError, meaning: '`reject` sets a bad record aside, as CSV text with its row number, and reads on.' },
  ifChanged,
  maxRecordBytes: { ...maxRecordBytes, meaning: 'A row with more characters fails the step.' },
  maxSize: {
    type: parseSize,
    whenAbsent: '`4GB`',
    meaning: 'The largest that a sheet or another part may be when unpacked.',
  },
  maxStringsSize: { type: parseSize, default: '512MB', meaning: 'The most memory that shared strings may take.' },
});

/** The values of those properties. */
export type ReaderSettings = PropertyValues<typeof xlsxReaderProperties>;
