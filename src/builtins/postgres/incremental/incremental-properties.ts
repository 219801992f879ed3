import { declareProperties } from '../../../artifacts/index.js';

/** The properties of postgresReader that have it read only what is new. */
export const incrementalProperties = declareProperties({
  incremental: {
    type: 'text',
    meaning: 'A number, timestamp or date column. Each run reads the rows that the last completed run did not',
  },
  mark: { type: 'text', whenAbsent: "the step's id", meaning: 'The name of the mark that `incremental` keeps' },
  lag: {
    type: 'duration',
    meaning: 'For `incremental`: how much older a value may be than the transaction that writes it',
  },
  wait: {
    type: 'duration',
    default: '10s',
    meaning: 'For `incremental`: how long to wait for open transactions, and for a run that holds the mark',
  },
  timeZone: {
    type: 'text',
    whenAbsent: "the database's",
    meaning: 'For `incremental`: the zone in which a `timestamp` or `date` column is written',
  },
});
