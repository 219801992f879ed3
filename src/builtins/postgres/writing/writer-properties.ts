import { declareProperties, type PropertyValues } from '../../../artifacts/index.js';
import { spellingProperties } from '../../files/values/value-properties.js';
import { jsonStringProperties } from '../values/json-strings.js';
import { newTableProperties } from '../create/new-table-properties.js';

export const postgresWriterProperties = declareProperties({
  table: {
    type: 'text',
    required: true,
    meaning: 'A table or updatable view: `orders`, `Order Lines`, `sales."v1.orders"`',
  },
  mode: {
    type: ['append', 'replace', 'update'],
    default: 'append',
    meaning: '`append`, [`update`](#updates) or [`replace`](replacing-tables.md)',
  },
  columns: {
    type: 'text',
    whenAbsent: "each item's own",
    meaning: "The columns to write. An object's other keys are ignored",
  },
  onConflict: {
    type: ['fail', 'ignore', 'update'],
    default: 'fail',
    meaning: 'For a row whose key exists: `fail`, `ignore` or `update`',
  },
  key: {
    type: 'text',
    whenAbsent: 'the primary key',
    meaning: 'The columns of a unique index, by which `onConflict` and `mode` find a row',
  },
  onError: {
    type: ['fail', 'reject'],
    default: 'fail',
    meaning: '`reject` sets aside each row that the table refuses, and writes the others',
  },
  allowEmpty: {
    type: 'boolean',
    default: false,
    meaning: 'When there is no row, lets `replace` empty the table, and `createTable` make it from a header',
  },
  keepOnlyNew: {
    type: 'boolean',
    default: false,
    meaning: 'Lets `replace` put only the new rows of an `incremental` reader in the table',
  },
  allowRepeats: {
    type: 'boolean',
    default: false,
    meaning: 'Lets a new `incremental` run append the rows that an unfinished one has appended',
  },
  stagingSchema: {
    type: 'text',
    whenAbsent: "the table's",
    meaning: 'Where `replace` keeps the new rows until the end',
  },
  ...newTableProperties,
  ...spellingProperties,
  ...jsonStringProperties,
  advanceSequences: {
    type: 'boolean',
    default: false,
    meaning: 'At the end, moves the sequence of a serial or identity column past the values that items gave it',
  },
  datasource: { type: 'text', meaning: "The name of a datasource, in place of the repository's database" },
});

export type PostgresWriterOptions = PropertyValues<typeof postgresWriterProperties>;
