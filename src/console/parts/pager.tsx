import type { VNode } from 'preact';
import { href, useRoute, type Query } from '../shell/route.js';

export const pageSize = 50;

/** Ask for this many rows: the one beyond the page tells that there is another. */
export const pageLimit = pageSize + 1;

interface PagerProps {
  /** The part of the view's query that says where the page begins. */
  name: 'before' | 'after' | 'offset';
  /** Its value for the next page, or false on the last. */
  next: number | false | undefined;
}

export function Pager({ name, next }: PagerProps): VNode | null {
  const { path, query } = useRoute();
  const link = (changes: Query): string => href(path, { ...Object.fromEntries(query), ...changes });
  if (!next && !query.has(name)) return null;
  return (
    <nav class="pager" aria-label="Pages">
      {query.has(name) && (
        <a class="button" href={link({ [name]: null })}>
          First page
        </a>
      )}
      {next && (
        <a class="button" href={link({ [name]: next })}>
          Next page
        </a>
      )}
    </nav>
  );
}
