import { declareProperties } from '../../../artifacts/index.js';
import { parseList } from '../column-names.js';
import { TextFileWriter, type WriterFormat } from '../output/text-file-writer.js';
import { ItemCells, keysOfAll, warnOfAbsentColumns } from '../output/item-cells.js';
import { fileWriterProperties } from '../output/writer-properties.js';
import { parseDelimiter } from './dialect-properties.js';
import { formatCsvRow, formatRowWithNulls } from './format-csv-row.js';

/** The columns of what is already written, which a restart keeps to. */
interface CsvState {
  columns: readonly string[];
}

const csvWriterProperties = declareProperties({
  ...fileWriterProperties,
  columns: {
    type: parseList,
    whenAbsent: 'The keys of the first chunk',
    meaning: 'The keys to write, in order.',
  },
  header: { type: 'boolean', default: true, meaning: 'Whether the first line names the columns.' },
  delimiter: {
    type: parseDelimiter,
    whenAbsent: 'Comma, or tab for `.tsv`',
    meaning: 'The text between fields, or `tab`, `\\t` or `space`.',
  },
  nullValue: {
    type: 'text',
    keepsEmpty: true,
    meaning: 'The text for null. With `value=""`, empty text is written as `""` to tell the two apart.',
  },
  escapeFormulas: {
    type: 'boolean',
    default: true,
    meaning: "Puts `'` before text that a spreadsheet would run as a formula.",
  },
});

/** Writes items as the rows of a CSV file. */
export class CsvWriter extends TextFileWriter<unknown, CsvState> {
  static readonly declaredProperties = csvWriterProperties;
  readonly canPipeline = true;

  protected createFormat(state: CsvState | undefined): WriterFormat<unknown, CsvState> {
    const settings = this.context.property.read(csvWriterProperties);
    const { columns: chosen, header: hasHeader, nullValue, escapeFormulas } = settings;
    const delimiter = settings.delimiter ?? (/\.tsv(\.gz)?$/i.test(this.path) ? '\t' : ',');
    const options = { delimiter, escapeFormulas };
    let cells = new ItemCells(state?.columns ?? chosen ?? [], chosen !== undefined);
    return {
      header: (items) => {
        if (chosen) warnOfAbsentColumns(this.context, this.path, chosen, items);
        else cells = new ItemCells(keysOfAll(items), false);
        return hasHeader && cells.columns.length > 0 ? formatCsvRow(cells.columns, options) : undefined;
      },
      format: (item) => formatRowWithNulls(cells.of(item), options, nullValue),
      state: () => ({ columns: cells.columns }),
    };
  }
}
