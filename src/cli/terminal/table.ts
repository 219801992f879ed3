import type { Style } from './output.js';
import { printable } from './printable.js';
import { textWidth, truncate } from './text-width.js';

export type Tint = 'green' | 'red' | 'yellow' | 'cyan' | 'dim';

/** Text as a user wrote it: the table makes it safe. */
export type Cell = string | number | null | undefined | { text: string; tint: Tint };

export interface Column<Row> {
  title: string;
  cell: (row: Row) => Cell;
  alignRight?: boolean;
  /** It may be cut short to fit the terminal. */
  elastic?: boolean;
}

const gap = '  ';
const narrowest = 12;

/** Rows under headings. A column with nothing in it is left out. */
export function table<Row>(rows: readonly Row[], columns: readonly Column<Row>[], { colors, width }: Style): string {
  const filled = columns
    .map((column) => {
      const cells = [{ text: column.title, tint: 'dim' as const }, ...rows.map(column.cell)].map(shown);
      return { ...column, cells, size: cells.reduce((most, { text }) => Math.max(most, textWidth(text)), 0) };
    })
    .filter(({ cells }) => cells.some(({ text }, line) => line > 0 && text !== ''));
  shrink(filled, width);
  return Array.from({ length: rows.length + 1 }, (_, line) =>
    filled
      .map(({ cells, size, alignRight }) => {
        const { text = '', tint } = cells[line] ?? {};
        const fitted = truncate(text, size);
        const padding = ' '.repeat(size - textWidth(fitted));
        const painted = tint && fitted ? colors[tint](fitted) : fitted;
        return alignRight ? padding + painted : painted + padding;
      })
      .join(gap)
      .trimEnd(),
  ).join('\n');
}

/** Labelled values, one a line. Those with no value are left out. */
export function details(entries: readonly (readonly [label: string, value: Cell])[], { colors }: Style): string {
  const filled = entries.map(([label, value]) => ({ label, ...shown(value) })).filter(({ text }) => text !== '');
  const size = Math.max(...filled.map(({ label }) => label.length));
  return filled
    .map(({ label, text, tint }) => `${colors.dim(label.padEnd(size))}${gap}${tint ? colors[tint](text) : text}`)
    .join('\n');
}

function shown(cell: Cell): { text: string; tint?: Tint } {
  return typeof cell === 'object' && cell
    ? { ...cell, text: printable(cell.text) }
    : { text: printable(String(cell ?? '')) };
}

/** Takes what does not fit from the widest elastic columns. */
function shrink(columns: { size: number; elastic?: boolean }[], width: number): void {
  const elastic = columns.filter((column) => column.elastic);
  for (const column of elastic) column.size = Math.min(column.size, width);
  for (
    let excess = columns.reduce((sum, { size }) => sum + size + gap.length, -gap.length) - width;
    excess > 0;
    excess--
  ) {
    const [widest] = elastic.sort((a, b) => b.size - a.size);
    if (!widest || widest.size <= narrowest) return;
    widest.size--;
  }
}
