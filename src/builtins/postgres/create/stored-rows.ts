import { createHash } from 'node:crypto';
import { type Cell, type Cells, encodeCells } from './cells.js';

/*
 * A staged item is its cells as JSON. Most items are text under the same keys, and those are stored as
 * `LAYOUT~text~text`, which is much faster to write and to read.
 */

const separator = '~';
const nullMark = '^';
/** The separator, and what `encodeCells` may have to refuse. */
const unusual = /[~\0\ud800-\udfff]/;

/** Lists of keys, by the names that staged rows have for them. */
export type Layouts = Readonly<Record<string, readonly string[]>>;

/** An item's keys, and the cell of each. Rows of one layout share their array of keys. */
export interface StoredRow {
  readonly keys: readonly string[];
  readonly cells: readonly Cell[];
}

/** Writes items in the short form if they have these keys. */
export class RowEncoder {
  /** The same in every partition and execution. */
  readonly layout: string;

  constructor(readonly keys: readonly string[]) {
    this.layout = createHash('sha256').update(JSON.stringify(keys)).digest('base64url').slice(0, 12);
  }

  encode(cells: Cells): string {
    const { keys } = this;
    let text = this.layout;
    let index = 0;
    for (const key in cells) {
      const cell = cells[key];
      const isPlain = typeof cell === 'string' && cell !== nullMark && !unusual.test(cell);
      if (key !== keys[index++] || (!isPlain && cell !== null)) return encodeCells(cells);
      text += separator + (isPlain ? cell : nullMark);
    }
    return index === keys.length ? text : encodeCells(cells);
  }
}

/** Undefined for a row of a layout that is not known. */
export function decodeRow(text: string, layouts: Layouts): StoredRow | undefined {
  if (text.startsWith('{')) return rowOf(JSON.parse(text) as Cells);
  const cells: Cell[] = [];
  let end = text.indexOf(separator);
  const keys = layouts[text.slice(0, end)];
  while (end >= 0) {
    const start = end + 1;
    end = text.indexOf(separator, start);
    const cell = text.slice(start, end < 0 ? undefined : end);
    cells.push(cell === nullMark ? null : cell);
  }
  return keys && { keys, cells };
}

export function rowOf(cells: Cells): StoredRow {
  return { keys: Object.keys(cells), cells: Object.values(cells) };
}
