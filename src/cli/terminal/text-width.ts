import { createRequire } from 'node:module';

type StringWidth = typeof import('string-width');

/** ASCII, and the ellipsis that `truncate` adds: one column each. */
const narrow = /^[ -~…]*$/;

// Loading it would slow every command, and most print only ASCII. Node 21 and 22 before 22.12 cannot load it on demand.
let library: StringWidth | undefined = process.features.require_module ? undefined : await import('string-width');

/** How many columns of a terminal printable text takes. */
export function textWidth(text: string): number {
  if (narrow.test(text)) return text.length;
  library ??= createRequire(import.meta.url)('string-width') as StringWidth;
  return library.default(text);
}

/** The text, cut with an ellipsis if it takes more than `width` columns. A letter keeps its accents, and an emoji its parts. */
export function truncate(text: string, width: number): string {
  if (textWidth(text) <= width) return text;
  if (narrow.test(text)) return `${text.slice(0, Math.max(0, width - 1))}…`;
  let kept = '';
  let left = width - 1;
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    left -= textWidth(segment);
    if (left < 0) break;
    kept += segment;
  }
  return `${kept}…`;
}
