import { InvalidInputError } from '../model/errors/errors.js';
import { type FileFormat, fileFormats } from '../model/jobs/transfers.js';

interface Format {
  readonly extensions: readonly string[];
  /** The start of its built-ins' refs. */
  readonly builtin: string;
  readonly reading?: Readonly<Record<string, string>>;
  readonly writing?: Readonly<Record<string, string>>;
}

/** An empty cell is null, and empty text has quotes, as for Postgres's own COPY. */
const csv = { nullValue: '' };
const tsv = { ...csv, delimiter: 'tab' };

const formats: Record<FileFormat, Format> = {
  csv: { extensions: ['csv'], builtin: 'csv', reading: csv, writing: csv },
  tsv: { extensions: ['tsv', 'tab'], builtin: 'csv', reading: tsv, writing: tsv },
  jsonl: { extensions: ['jsonl', 'ndjson'], builtin: 'jsonLines' },
  json: { extensions: ['json'], builtin: 'json' },
  xml: {
    extensions: ['xml'],
    builtin: 'xml',
    reading: { keepWhitespace: 'true', unescapeNames: 'true' },
    writing: { element: 'row', nested: 'json' },
  },
  xlsx: { extensions: ['xlsx'], builtin: 'xlsx' },
  fixed: { extensions: [], builtin: 'fixedWidth', reading: { nullValue: '' } },
};

/** xlsxReader reads the first, and tells what to do about the others. */
const otherWorkbooks = ['xlsm', 'xls', 'xlsb', 'ods'];

/** The format that is stated, or else that of the file's extension before any `.gz`. */
export function formatOf(file: string, stated: FileFormat | undefined, use: 'import' | 'export'): Format {
  if (stated !== undefined && Object.hasOwn(formats, stated)) return formats[stated];
  const extension = /\.([^./]+)$/.exec(file.toLowerCase().replace(/\.gz$/, ''))?.[1] ?? '';
  const found =
    use === 'import' && otherWorkbooks.includes(extension)
      ? formats.xlsx
      : Object.values(formats).find(({ extensions }) => extensions.includes(extension));
  if (found && stated === undefined) return found;
  const problem = stated === undefined ? `The name ${file} does not tell its format.` : `"${stated}" is no format.`;
  throw new InvalidInputError('UNKNOWN_FORMAT', `${problem} Give --format, with one of ${fileFormats.join(', ')}.`);
}
