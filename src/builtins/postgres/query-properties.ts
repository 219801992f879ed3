import { declareProperties } from '../../artifacts/index.js';

/** What postgresReader and keyRangeMapper have in common. */
export const queryProperties = declareProperties({
  'param.NAME': {
    type: 'text',
    keepsEmpty: true,
    meaning: 'The value that is bound to `:NAME` in the query. Empty text is NULL',
  },
  datasource: { type: 'text', meaning: "The name of a datasource, in place of the repository's database" },
});
