import type { TypedCell } from './typed-cell.js';

const narrowest = 8;
/** A number that does not fit is shown as `####`, and later ones tend to be longer than the first. */
const narrowestOfNumbers = 14;
const widest = 60;
const padding = 2;
const wideCharacter = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\uff01-\uff60A-Z@mw]/gu;

/** The width, in digits, at which each column shows its cells in these rows. */
export function fittingWidths(rows: readonly (readonly (TypedCell | undefined)[])[]): number[] {
  const widths: number[] = [];
  for (const cells of rows) {
    for (const [index, cell] of cells.entries()) widths[index] = Math.max(widths[index] ?? narrowest, widthOf(cell));
  }
  return widths;
}

function widthOf(cell: TypedCell | undefined): number {
  // Nothing is known of the cells below an empty one.
  if (!cell) return narrowestOfNumbers;
  const lines = cell.shown.slice(0, 1000).split('\n').map(lineWidth);
  const least = cell.type === 'number' ? narrowestOfNumbers : 0;
  return Math.min(widest, Math.max(least, Math.ceil(Math.max(...lines)) + padding));
}

function lineWidth(line: string): number {
  const wide = line.match(wideCharacter) ?? [];
  return wide.reduce((width, character) => width + (character < '\x80' ? 0.3 : 1), line.length);
}
