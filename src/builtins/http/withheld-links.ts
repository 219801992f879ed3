import { hasCredential } from './credentials.js';
import type { HttpSettings } from './http-properties.js';
import { digestOf, identityOf } from './item-keys.js';
import type { Cursor } from './paging.js';
import type { Sealed } from './secret-values.js';

/** A cursor as a checkpoint holds it. With a `detour`, `to` is only the digest of a link. */
export interface StoredCursor extends Cursor {
  /** The last cursor that could be stored, and a digest of the items from there on. */
  readonly detour?: { readonly from: Cursor; readonly items: string };
}

/** Enough for a chunk that is rolled back. */
const linksKept = 1000;

/** Keeps in memory, and out of checkpoints, the links in which a server has put a token or signature of its own. */
export class WithheldLinks {
  readonly #links = new Map<unknown, Sealed>();
  readonly #settings: HttpSettings;

  constructor(settings: HttpSettings) {
    this.#settings = settings;
  }

  /** `next` is the way on from the page at `current`, which had these items. */
  store(current: StoredCursor, items: readonly unknown[], next: Cursor): StoredCursor {
    if (!next.to || !hasCredential(next.to)) return next;
    const digest = digestOf(next.to);
    this.#links.set(digest, next.to);
    if (this.#links.size > linksKept) this.#links.delete(this.#links.keys().next().value);
    const { from = current, items: before = '' } = current.detour ?? {};
    const identities = items.map((item) => identityOf(item, this.#settings));
    return { ...next, to: [digest], detour: { from, items: digestOf([before, identities]) } };
  }

  /** Undefined if the link must be had from the server again. */
  restore({ detour, ...cursor }: StoredCursor): Cursor | undefined {
    if (!detour) return cursor;
    const to = this.#links.get(cursor.to?.[0]);
    return to && { ...cursor, to };
  }
}
