import { columnsNamed } from '../names.js';
import type { TextFormats } from '../values/typed-text.js';
import { nameColumns } from './column-names.js';
import { ColumnSurvey } from './column-survey.js';
import type { StoredRow } from './stored-rows.js';
import type { Verdict } from './type-guess.js';

/** The writer's properties that shape a new table. */
export interface TableWishes extends TextFormats {
  readonly textColumns: readonly string[];
  /** Keys whose order is known, and that come first. An object would put a key such as `2027` before all others. */
  readonly order: readonly string[];
}

/** A column of a table that is to be made. */
export interface NewColumn extends Verdict {
  /** The items' key. */
  readonly heading: string;
  readonly name: string;
}

/** Postgres's own limit. */
export const maxColumns = 1600;

/** Sees every item, and designs the table for them. */
export class TableSurvey {
  readonly #columns = new Map<string, ColumnSurvey>();
  #last: { keys: readonly string[]; columns: ColumnSurvey[] } = { keys: [], columns: [] };

  constructor(private readonly wishes: TableWishes) {}

  get width(): number {
    return this.#columns.size;
  }

  add({ keys, cells }: StoredRow): void {
    if (keys !== this.#last.keys) this.#last = { keys, columns: keys.map((key) => this.#columnFor(key)) };
    const { columns } = this.#last;
    for (let index = 0; index < columns.length; index++) columns[index]!.add(cells[index]!);
  }

  #columnFor(key: string): ColumnSurvey {
    if (!this.#columns.has(key)) this.#columns.set(key, new ColumnSurvey(this.wishes));
    return this.#columns.get(key)!;
  }

  columns(): NewColumn[] {
    const { order, textColumns } = this.wishes;
    const headings = [...new Set([...order.filter((heading) => this.#columns.has(heading)), ...this.#columns.keys()])];
    const names = nameColumns(headings);
    const surveys = [...this.#columns.values()];
    const neighbours = {
      haveDecimalComma: surveys.some((column) => column.proves(',')),
      haveDecimalPoint: surveys.some((column) => column.proves('.')),
    };
    const columns = headings.map((heading, index) => ({
      heading,
      name: names[index]!,
      ...this.#columns.get(heading)!.verdict(neighbours),
    }));
    const asText = textColumns.flatMap((name) => columnsNamed(name, columns));
    return columns.map((column) =>
      asText.includes(column) ? { heading: column.heading, name: column.name, type: 'text' } : column,
    );
  }
}
