import { declareProperties } from '../../../artifacts/index.js';
import { parseEncoding } from '../encodings.js';

/** The properties of every file writer. */
export const fileWriterProperties = declareProperties({
  path: {
    type: 'text',
    required: true,
    meaning: 'The file to write, compressed if it ends in `.gz`. Missing folders are created.',
  },
  encoding: { type: parseEncoding, default: 'utf-8', meaning: 'A character that the encoding lacks is an error.' },
  bom: {
    type: 'boolean',
    whenAbsent: 'on for UTF-16 and UTF-32',
    meaning: 'Writes a byte-order mark, which helps Excel to recognise UTF-8.',
  },
  lineEnding: { type: ['lf', 'crlf'], default: 'lf', meaning: '`lf` or `crlf`.' },
  onError: {
    type: ['fail', 'reject'],
    default: 'fail',
    meaning: '`reject` sets aside an item that cannot be written, and writes the rest of its chunk.',
  },
});
