import { declareProperties, type PropertyValues } from '../../../artifacts/index.js';

export const moveProperties = declareProperties({
  source: { type: 'text', required: true, meaning: 'A file, or a glob such as `in/*.csv`' },
  target: { type: 'text', required: true, meaning: 'The new path, or a folder such as `archive/`. Folders are made' },
  keep: { type: 'boolean', default: false, meaning: '`true` copies, and leaves the source' },
  ifExists: {
    type: ['fail', 'replace', 'keepBoth'],
    default: 'fail',
    meaning: 'If the target has other content: `fail`, `replace`, or `keepBoth`, as `orders.2.csv`',
  },
  allowEmpty: { type: 'boolean', default: false, meaning: 'With `true`, it is no error when no file matches' },
});

export type MoveSettings = PropertyValues<typeof moveProperties>;
