import type { Call } from '../route.js';
import { between, type Schema, withDefault } from '../schemas/schema.js';

export function limit(byDefault: number, most = 1000): Schema<number> & { default: number } {
  return withDefault(between(1, most), byDefault);
}

/** Reads one page. It asks for one entry more, which tells whether to link to a next page. */
export async function pageOf<Entry>(
  { query, request, reply }: Call<{ query: { limit: number } }>,
  read: (limit: number) => Promise<Entry[]>,
  next: (last: Entry) => Record<string, number>,
): Promise<Entry[]> {
  const found = await read(query.limit + 1);
  const last = found[query.limit - 1];
  if (found.length > query.limit && last !== undefined) {
    const search = new URLSearchParams(/\?.*/.exec(request.url)?.[0]);
    for (const [name, value] of Object.entries(next(last))) search.set(name, String(value));
    // A link with only a query is right under any prefix.
    reply.header('link', `<?${search.toString()}>; rel="next"`);
  }
  return found.slice(0, query.limit);
}
