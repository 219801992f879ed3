import { didYouMean } from '../../../model/suggestion.js';
import { indexOfName, listProperty } from '../column-names.js';
import { FileWriter, type OutputFormat } from '../output/file-writer.js';
import { isKeyed, ItemCells, keysOf } from '../output/item-cells.js';
import { delimiterProperty } from './dialect-properties.js';
import { formatCsvRow, formatRowWithNulls } from './format-csv-row.js';

/** The columns of what is already written, which a restart keeps to. */
interface CsvState {
  columns: readonly string[];
}

/** Writes items as the rows of a CSV file. */
export class CsvWriter extends FileWriter<CsvState> {
  protected createFormat(state: CsvState | undefined): OutputFormat<CsvState> {
    const { property } = this.context;
    const chosen = listProperty(property, 'columns');
    const hasHeader = property.boolean('header', true);
    const nullValue = this.context.properties.nullValue;
    const delimiter = delimiterProperty(property) ?? (/\.tsv(\.gz)?$/i.test(this.path) ? '\t' : ',');
    const options = { delimiter, escapeFormulas: property.boolean('escapeFormulas', true) };
    let cells = new ItemCells(state?.columns ?? chosen ?? [], chosen !== undefined);
    return {
      begin: (items) => {
        if (chosen) this.#warnOfAbsentColumns(chosen, items);
        else cells = new ItemCells(keysOfAll(items), false);
        return hasHeader && cells.columns.length > 0 ? formatCsvRow(cells.columns, options) : undefined;
      },
      line: (item) => formatRowWithNulls(cells.of(item), options, nullValue),
      state: () => ({ columns: cells.columns }),
    };
  }

  #warnOfAbsentColumns(columns: readonly string[], items: readonly unknown[]): void {
    const [first, keys] = [items[0], keysOfAll(items)];
    if (!isKeyed(first)) return;
    for (const column of columns.filter((name) => indexOfName(keys, name) < 0 && !(name in first))) {
      const finding = `None of the first items has "${column}", so its cells are empty.${didYouMean(column, keys)}`;
      this.context.warn('COLUMN_ABSENT', finding, { source: this.path });
    }
  }
}

function keysOfAll(items: readonly unknown[]): string[] {
  return [...new Set(items.filter(isKeyed).flatMap(keysOf))];
}
