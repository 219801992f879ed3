import { declareProperties } from '../../../artifacts/index.js';

/** The `threads` property of both mappers. */
export const threadsProperties = declareProperties({
  threads: { type: 'integer', min: 0, whenAbsent: 'all', meaning: 'How many partitions run at once.' },
});
