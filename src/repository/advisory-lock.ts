import type { Store } from '../database/store.js';

/** Waits until no other transaction holds the lock of this name, and then holds it until the store's transaction ends. */
export async function takeAdvisoryLock(store: Store, name: string): Promise<void> {
  await store.query('select pg_advisory_xact_lock(hashtextextended($1, 0))', [name]);
}
