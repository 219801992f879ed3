import { type AlertFilter, alertKinds, type AlertRecord } from '../model/monitoring/alert.js';
import { parseDuration } from '../model/values/duration.js';
import { checkCounts, invalidArgument } from '../operator/operator-arguments.js';
import { listAlerts } from '../repository/monitoring/alerts.js';
import type { Store } from '../repository/store.js';

const mostAlerts = 10_000;

/** The alerts that a filter selects. The filter is checked, so it may come straight from a request. */
export function alertHistory(store: Store, filter: AlertFilter = {}): Promise<AlertRecord[]> {
  const { kind, job, timerId, executionId, since, limit = 100, offset } = filter;
  checkCounts({ executionId, limit, offset });
  if (limit > mostAlerts) throw invalidArgument(`limit may be at most ${mostAlerts}. Use offset to read further.`);
  if (kind !== undefined && !alertKinds.includes(kind))
    throw invalidArgument(`"${kind}" is not a kind of alert. Use one of ${alertKinds.join(', ')}.`);
  if (`${job}${timerId}`.includes('\0')) throw invalidArgument('A name may not hold U+0000.');
  return listAlerts(store, { ...filter, limit, since: since === undefined ? undefined : instantOf(since) });
}

function instantOf(since: Date | string): Date {
  const isDuration = typeof since === 'string' && !/^\d{4}-\d\d-\d\d/.test(since);
  const instant = new Date(isDuration ? Math.max(0, Date.now() - parseDuration(since, 'since')) : since);
  if (instant.getTime() >= 0) return instant;
  throw invalidArgument('since must be an instant from 1970 on, or a duration such as 24h.');
}
