/** A name as an SQL identifier, whatever characters it holds. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The columns' names as a list in SQL. */
export function columnList(columns: readonly { name: string }[]): string {
  return columns.map(({ name }) => quoteName(name)).join(', ');
}

/** The names in `id, "Total, net"` or in `sales."Order Lines"`. A name needs quotes only to hold the separator. */
export function splitNames(text: string, separator: ',' | '.'): string[] {
  const name = new RegExp(`\\s*"((?:[^"]|"")+)"\\s*(?:[${separator}]|$)|([^${separator}]*)(?:[${separator}]|$)`, 'gy');
  return [...text.matchAll(name)]
    .map(([, quoted, bare = '']) => quoted?.replaceAll('""', '"') ?? bare.trim())
    .filter((part) => part !== '');
}

function loosely(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}]/gu, '');
}

/**
 * The column that was made for this heading, or has exactly this name. Failing that, all those that differ from it
 * only in case, spacing and punctuation.
 */
export function columnsNamed<Named extends { name: string; heading?: string | null }>(
  name: string,
  columns: readonly Named[],
): Named[] {
  const exact = columns.find(({ heading }) => heading === name) ?? columns.find((column) => column.name === name);
  if (exact) return [exact];
  const wanted = loosely(name);
  return wanted === '' ? [] : columns.filter((column) => loosely(column.name) === wanted);
}
