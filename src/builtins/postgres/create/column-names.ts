/** Postgres cuts a longer name short, in silence. */
export const maxNameBytes = 63;
/** Every table has these already. */
const systemColumns = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

/** `Order ID`, `orderId` and `ORDER-ID` as `order_id`. Letters of any script stay. Empty when it has none, and no digit. */
export function snakeCase(heading: string): string {
  const name = heading
    .normalize('NFC')
    .replace(/(?<=\p{L})['’](?=\p{L})/gu, '')
    .replace(/(?=\p{Lu})(?<=\p{Ll}\p{N}*)|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, '_')
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, '_')
    .replace(/^_|_$/g, '');
  if (systemColumns.includes(name)) return `${name}_`;
  return /^\d/.test(name) ? `_${name}` : name;
}

/** A different name for each heading. One that is a fit name as it stands keeps it, and rivals get `_2`, `_3` and so on. */
export function nameColumns(headings: readonly string[]): string[] {
  const wanted = headings.map((heading, index) =>
    isFit(heading) ? heading : cut(snakeCase(heading), maxNameBytes) || `column_${index + 1}`,
  );
  const taken = new Set(headings.filter(isFit));
  return wanted.map((base, index) => {
    if (isFit(headings[index]!)) return base;
    let name = base;
    for (let count = 2; taken.has(name) || (name !== base && wanted.includes(name)); count++) {
      name = `${cut(base, maxNameBytes - `_${count}`.length)}_${count}`;
    }
    taken.add(name);
    return name;
  });
}

function isFit(heading: string): boolean {
  return /^[a-z_][a-z\d_]{0,62}$/.test(heading) && !systemColumns.includes(heading);
}

function cut(name: string, bytes: number): string {
  if (Buffer.byteLength(name) <= bytes) return name;
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(bytes));
  return name.slice(0, read).replace(/_$/, '');
}
