import { declareProperties } from '../../../artifacts/index.js';
import { parseEncoding } from '../encodings.js';

/** What it takes to find a file's records, be it for a reader or for a mapper. */
export const inputProperties = declareProperties({
  path: { type: 'text', required: true, meaning: 'The file to read, which may be gzipped. It cannot be a pipe.' },
  encoding: {
    type: parseEncoding,
    whenAbsent: 'detected',
    meaning: 'Any name that iconv-lite knows. A byte-order mark overrides it.',
  },
  maxRecordBytes: {
    type: 'integer',
    default: 8 * 1024 * 1024,
    min: 1,
    max: 200_000_000,
    meaning: 'A longer record, as from an unclosed quote, fails the step.',
  },
});

/** The properties of every file reader. */
export const fileReaderProperties = declareProperties({
  ...inputProperties,
  onError: {
    type: ['fail', 'reject'],
    default: 'fail',
    meaning: '`reject` sets a bad record aside, with its text and line, and reads on.',
  },
  ifChanged: {
    type: ['fail', 'continue'],
    default: 'fail',
    meaning: '`continue` lets a restart go on in a remote file that has changed after the checkpoint.',
  },
});

/** For a format that has no title to detect. */
export const skipLinesProperties = declareProperties({
  skipLines: { type: 'integer', default: 0, min: 0, meaning: 'Lines to pass over at the top.' },
});
