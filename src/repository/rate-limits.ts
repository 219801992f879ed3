import type { Store } from '../database/store.js';

/** All times here are milliseconds, and relative, since no two machines agree on the time. */
export interface PermitRequest {
  key: string;
  holder: string;
  /** Rises with each of the holder's requests. */
  serial: number;
  limit: { calls: number; period: number };
  /** The calls made since the last request that was answered. Each began at least `age` ago. */
  made: readonly { age: number; count: number }[];
  /** How many earlier permits are still the holder's. The rest go back. */
  kept: number;
  wanted: number;
  /** How long the permits last. With 0, the holder leaves. */
  lease: number;
  /** Permits that become free within this time are granted ahead. */
  horizon: number;
}

export interface PermitGrant {
  /** How long the key is still held back. */
  hold: number;
  /** In order. None may be used before its `delay` is over. */
  permits: { delay: number; count: number }[];
  /** A different limit that a running step states for the key. */
  otherLimit: { calls: number; period: number } | null;
}

const now = '(extract(epoch from clock_timestamp()) * 1000)::double precision';
const batchSize = 1000;
const lastReads = new WeakMap<Store, Promise<unknown>>();

export async function exchangePermits(store: Store, request: PermitRequest): Promise<PermitGrant> {
  const { key, holder, serial, limit, made, kept, wanted, lease, horizon } = request;
  const ages = made.map(({ age }) => age);
  const counts = made.map(({ count }) => count);
  const [row] = await store.prepared<{ answer: PermitGrant }>(
    `select ${store.schema}.exchange_permits($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) as answer`,
    [key, holder, serial, limit.calls, limit.period, ages, counts, kept, wanted, lease, horizon],
  );
  return row!.answer;
}

/** How long the key is still held back. Reads take turns, so that polling steps keep one connection open among them. */
export async function readHold(store: Store, key: string): Promise<number> {
  const read = (): Promise<{ hold: number }[]> =>
    store.prepared(`select greatest(hold_time - ${now}, 0) as hold from ${store.schema}.rate_limit where key = $1`, [
      key,
    ]);
  const reading = lastReads.get(store)?.then(read, read) ?? read();
  lastReads.set(store, reading);
  const [row] = await reading;
  return row?.hold ?? 0;
}

/** Holds a key back for this long. A longer hold stays. */
export async function storeHold(store: Store, key: string, milliseconds: number): Promise<void> {
  await store.query(
    `insert into ${store.schema}.rate_limit as r (key, hold_time, forget_time)
     select $1, ends, ends from (select ${now} + $2 as ends) hold
     on conflict (key) do update
     set hold_time = greatest(r.hold_time, excluded.hold_time), forget_time = greatest(r.forget_time, excluded.forget_time)`,
    [key, milliseconds],
  );
}

/** Deletes one batch of the keys that bear on no call any more. */
export async function deleteUnusedKeys(store: Store): Promise<{ deleted: number; more: boolean }> {
  const { length } = await store.query(
    `delete from ${store.schema}.rate_limit where key = any (array(
       select key from ${store.schema}.rate_limit where forget_time < ${now} limit ${batchSize} for update skip locked))
     returning 1`,
  );
  return { deleted: length, more: length === batchSize };
}
