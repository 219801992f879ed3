/** The size of a sheet in Excel. */
export const maxRows = 1_048_576;
export const maxColumns = 16_384;

/** `A` for 0, and `AA` for 26. */
export function columnLetters(column: number): string {
  const last = String.fromCharCode(65 + (column % 26));
  return column < 26 ? last : columnLetters(Math.floor(column / 26) - 1) + last;
}

/** The column from 0 and the row from 1 of a reference such as `B7`. Undefined for any other text. */
export function parseReference(reference: string): { column: number; row: number } | undefined {
  let letters = 0;
  let column = 0;
  for (let code; (code = reference.charCodeAt(letters) & ~32) >= 65 && code <= 90; letters++) {
    column = column * 26 + code - 64;
  }
  const row = Number(reference.slice(letters));
  return column >= 1 && column <= maxColumns && Number.isInteger(row) && row >= 1
    ? { column: column - 1, row }
    : undefined;
}
