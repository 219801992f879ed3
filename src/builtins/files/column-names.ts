import { didYouMean, type PropertyParser, type TypedProperties } from '../../artifacts/index.js';
import { quoted } from './file-errors.js';

/** A name without its case, spacing and punctuation between words: `Order ID`, `order_id` and `orderId` agree. */
export function looseName(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.-]+/g, '');
}

/** Where `wanted` is among `names`: the exact name, or else the only loose match. -1 when there is neither. */
export function indexOfName(names: readonly string[], wanted: string): number {
  if (names.includes(wanted)) return names.indexOf(wanted);
  const loose = names.map(looseName);
  const index = loose.indexOf(looseName(wanted));
  return index === loose.lastIndexOf(looseName(wanted)) ? index : -1;
}

/** The index of a column that the property `owner` names. It must be there. */
export function columnNamed(
  property: TypedProperties,
  owner: string,
  name: string,
  columns: readonly string[],
): number {
  const index = indexOfName(columns, name);
  if (index >= 0) return index;
  const hint = didYouMean(name, columns) || ` The columns are ${columns.slice(0, 50).map(quoted).join(', ')}.`;
  throw property.invalid(owner, `names "${name}", which is not a column.${hint}`);
}

/** The first name that comes twice. */
export function repeatedName(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name).size);
}

/** The entries of a property that lists things between commas. */
export const parseList: PropertyParser<string[] | undefined> = (text, invalid) => {
  const entries = text
    .split(',')
    .map((entry) => entry.trim())
    .filter((entry) => entry !== '');
  const repeated = repeatedName(entries);
  if (repeated !== undefined) throw invalid(`names "${repeated}" twice.`);
  return entries.length > 0 ? entries : undefined;
};

/** An item to copy for each record. Its keys are its own, so that even a column called `__proto__` is plain data. */
export function blankItem(names: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(names.map((name) => [name, null]));
}
