import type { Store } from '../../database/store.js';

/** Notes that the stop which these partitions are about to get is no person's: their step's worker is leaving. */
export async function markHandover(store: Store, ids: readonly number[]): Promise<void> {
  await store.query(
    `update ${store.schema}.step_execution set interruption = 'handover' where id = any ($1) and end_time is null`,
    [ids],
  );
}

export async function isMarkedForHandover(store: Store, id: number): Promise<boolean> {
  const text = `select from ${store.schema}.step_execution where id = $1 and interruption = 'handover'`;
  return (await store.query(text, [id])).length > 0;
}
