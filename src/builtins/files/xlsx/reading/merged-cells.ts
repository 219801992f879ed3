import { parseReference } from '../cell-reference.js';
import type { Archive } from './archive.js';
import type { Cell } from './cell-values.js';
import type { Row } from './sheet-source.js';
import { workbookTooLarge } from './workbook-errors.js';

/** Cells that are shown as one, whose value is that of the first. Rows count from 1, and columns from 0. */
export interface Merge {
  readonly top: number;
  readonly bottom: number;
  readonly left: number;
  readonly right: number;
}

const mergeTag = /<(?:[\w.-]{1,50}:)?mergeCell\s[^<>]{0,200}?\bref\s*=\s*["']([$\w]+):([$\w]+)["']/g;
const longestTag = 300;
const maxMerges = 1_048_576;

/**
 * A sheet lists its merged cells after its rows, so they take a pass of their own. It searches the text without parsing
 * it, which is many times faster. It also proves the sheet's checksum before any record is given.
 */
export async function findMerges(archive: Archive, part: string): Promise<Merge[]> {
  const merges: Merge[] = [];
  let rest = '';
  for await (const piece of archive.textOf(part)) {
    const text = rest + piece;
    let end = 0;
    for (const match of text.includes('mergeCell') ? text.matchAll(mergeTag) : []) {
      const [first, last] = match.slice(1).map((reference) => parseReference(reference.replaceAll('$', '')));
      if (first && last) merges.push({ top: first.row, bottom: last.row, left: first.column, right: last.column });
      end = match.index + match[0].length;
    }
    if (merges.length > maxMerges) throw workbookTooLarge(archive.path, `has more than ${maxMerges} merged ranges`);
    rest = text.slice(Math.max(end, text.length - longestTag));
  }
  return merges.sort((a, b) => a.top - b.top);
}

/** A function that gives all cells of a merge the value of its first. It must see the rows in order. */
export function mergeFiller(merges: readonly Merge[], width: number): (row: Row) => void {
  let next = 0;
  let open: { merge: Merge; cell: Cell | undefined }[] = [];
  return ({ number, cells }) => {
    for (let merge; (merge = merges[next]) && merge.top <= number; next++) {
      if (merge.top === number) open.push({ merge, cell: cells[merge.left] });
    }
    open = open.filter(({ merge }) => merge.bottom >= number);
    for (const { merge, cell } of open) {
      for (let column = merge.left; column <= merge.right && column < width; column++) cells[column] = cell;
    }
  };
}
