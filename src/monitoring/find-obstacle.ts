import type { Store } from '../repository/store.js';
import { stalledJobs } from '../repository/monitoring/unserved-jobs.js';

/** What keeps work from flowing through this process. The answer goes to a probe with no login, so it names nothing. */
export async function findObstacle(store: Store, workerId: string, lease: number): Promise<string | undefined> {
  const { connections } = store;
  if (connections.silenceWatch?.hasSuspect) return 'A connection to the database has gone silent.';
  const stalled = await stalledJobs(store, 2 * lease, workerId);
  if (connections.facts?.readOnly) return 'The database takes no writes.';
  return stalled.length > 0 ? 'This worker has a free slot, and does not take the work that waits for it.' : undefined;
}
