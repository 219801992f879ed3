import { parseRetention } from '../model/values/duration.js';
import type { PurgeOptions, PurgeResult } from '../model/monitoring/retention.js';
import { invalidArgument } from '../operator/operator-arguments.js';
import { type RemovalParts, removeUnneeded } from '../repository/leftovers/remove-leftovers.js';
import { updateTotals } from '../repository/monitoring/metric-totals.js';
import { deleteUnusedKeys } from '../repository/rate-limits.js';
import { countOldAlerts, deleteOldAlerts } from '../repository/retention/old-alerts.js';
import {
  countOldInstances,
  deleteInstances,
  type InstanceCounts,
  nextWindow,
  purgeHorizon,
  type PurgeRule,
} from '../repository/retention/old-instances.js';
import { countOldOccurrences, deleteOldOccurrences } from '../repository/retention/old-occurrences.js';
import type { Store } from '../repository/store.js';

interface Pass extends PurgeRule {
  store: Store;
  lastId: number;
  dryRun: boolean;
  signal: AbortSignal | undefined;
}

/** Removes old history in short transactions, holding one batch in memory at a time. */
export async function purge(parts: RemovalParts, options: PurgeOptions): Promise<PurgeResult> {
  const { store } = parts.databases;
  const { age, force, dryRun, signal } = checkOptions(options);
  const { before, lastId } = await purgeHorizon(store, age);
  const pass: Pass = { store, before, lastId, force, dryRun, signal };
  if (!dryRun) await updateTotals(store, signal);
  // The ledger goes first: a deadline that was met late would look unmet without its execution.
  const occurrences = dryRun
    ? await countOldOccurrences(store, pass)
    : await inBatches(pass, () => deleteOldOccurrences(store, pass));
  const instances = await purgeInstances(pass);
  const alerts = dryRun
    ? await countOldAlerts(store, before)
    : await inBatches(pass, () => deleteOldAlerts(store, before));
  if (!dryRun) await inBatches(pass, () => deleteUnusedKeys(store));
  if (!dryRun) await removeUnneeded(parts, {}, signal);
  return { ...instances, occurrences, alerts, before, dryRun };
}

async function purgeInstances(pass: Pass): Promise<InstanceCounts & { keptRestartable: number }> {
  const { store, signal } = pass;
  const total = { instances: 0, executions: 0, logs: 0, rejects: 0, keptRestartable: 0 };
  for (let afterId = 0; ;) {
    signal?.throwIfAborted();
    const { lastId, latestIds, keptRestartable } = await nextWindow(store, pass, afterId, pass.lastId);
    if (lastId === null) return total;
    total.keptRestartable += keptRestartable;
    for (let more = latestIds.length > 0; more;) {
      signal?.throwIfAborted();
      const batch = pass.dryRun
        ? { ...(await countOldInstances(store, latestIds)), more: false }
        : await deleteInstances(store, pass, latestIds);
      for (const name of ['instances', 'executions', 'logs', 'rejects'] as const) total[name] += batch[name];
      more = batch.more;
    }
    afterId = lastId;
  }
}

async function inBatches({ signal }: Pass, batch: () => Promise<{ deleted: number; more: boolean }>): Promise<number> {
  for (let total = 0; ;) {
    signal?.throwIfAborted();
    const { deleted, more } = await batch();
    total += deleted;
    if (!more) return total;
  }
}

/** A misspelt `dryRun` would delete, so nothing unknown is let through. */
function checkOptions(options: PurgeOptions | undefined): Pick<Pass, 'force' | 'dryRun' | 'signal'> & { age: number } {
  const { olderThan, force = false, dryRun = false, signal, ...unknown } = options ?? ({} as Partial<PurgeOptions>);
  const [stray] = Object.keys(unknown);
  if (stray !== undefined)
    throw invalidArgument(`purge has no option "${stray}". It takes olderThan, dryRun, force and signal.`);
  if (olderThan === undefined) throw invalidArgument('purge needs olderThan, a duration such as 90d.');
  if (typeof force !== 'boolean' || typeof dryRun !== 'boolean')
    throw invalidArgument('force and dryRun must be true or false.');
  return { age: parseRetention(olderThan, 'the age to purge from'), force, dryRun, signal };
}
