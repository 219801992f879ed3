import { declareProperties } from '../../artifacts/index.js';

/** What postgresReader and keyRangeMapper have in common. */
export const queryProperties = declareProperties({
  'param.NAME': {
    type: 'text',
    keepsEmpty: true,
    meaning: 'The value of `:NAME` in the query. It is bound, never spliced. Empty is NULL',
  },
  datasource: { type: 'text', meaning: 'A further database' },
});
