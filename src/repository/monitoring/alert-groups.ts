// The first failures of a job are delivered one by one. While it goes on failing, one message stands for several.
// They are grouped on delivery, so that the list of alerts stays whole and ending an execution takes no further lock.
import type { Store } from '../../database/store.js';
import type { Alert, AlertChannelName } from '../../model/monitoring/alert.js';

const MESSAGES_BEFORE_GROUPING = 3;

/** SQL for the id of the first recovery of its job after the alert `a`. */
function nextRecovery({ schema }: Store): string {
  return `(select min(id) from ${schema}.alert where job_name = a.job_name and kind = 'job-recovered' and id > a.id)`;
}

/** SQL for the time until which the delivery `d` of the alert `a` waits for further failures. A recovery ends the wait. */
export function quietUntil(store: Store): string {
  return `(select quiet_until from ${store.schema}.alert_streak s
    where s.channel = d.channel and s.job_name = a.job_name and a.kind = 'job-failed' and ${nextRecovery(store)} is null)`;
}

/**
 * Gives the alert to deliver in the place of this one. For a job that keeps failing, that is the latest failure before
 * its next recovery, which from now on stands for the earlier ones that wait. The caller holds the channel.
 */
export async function groupFailures(store: Store, channel: AlertChannelName, alertId: number): Promise<number> {
  const { schema } = store;
  const [group] = await store.query<{ latest: number }>(
    `with members as (
       select d.alert_id, d.group_size, coalesce(d.group_start, failure.raise_time) as start
       from ${schema}.alert a
       join ${schema}.alert_streak s on s.channel = $1 and s.job_name = a.job_name and s.quiet_until is not null
       join ${schema}.alert failure on failure.job_name = a.job_name and failure.kind = 'job-failed'
         and failure.id >= a.id and coalesce(failure.id < ${nextRecovery(store)}, true)
       join ${schema}.alert_delivery d on d.alert_id = failure.id and d.channel = $1 and d.due_time is not null
       where a.id = $2 and a.kind = 'job-failed'
     ), whole as (
       select max(alert_id) as latest, sum(group_size) as size, min(start) as start from members having count(*) > 1
     ), earlier as (
       update ${schema}.alert_delivery set grouped_into = latest, due_time = null, error = null from whole
       where channel = $1 and alert_id <> latest
         and (alert_id = any (array(select alert_id from members)) or grouped_into = any (array(select alert_id from members)))
     )
     update ${schema}.alert_delivery set group_size = size, group_start = start from whole
     where channel = $1 and alert_id = latest returning latest`,
    [channel, alertId],
  );
  return group?.latest ?? alertId;
}

/**
 * Notes a delivery in its job's streak of failures. The next group waits as long as the streak has lasted, from a
 * minute up to `longestWait`. With a `longestWait` of 0 nothing is grouped.
 */
export async function extendStreak(
  store: Store,
  channel: AlertChannelName,
  { kind, jobName }: Alert,
  longestWait: number,
): Promise<void> {
  const streak = `${store.schema}.alert_streak`;
  if (jobName === null || (kind !== 'job-failed' && kind !== 'job-recovered')) return;
  if (kind === 'job-recovered' || longestWait === 0) {
    await store.query(`delete from ${streak} where channel = $1 and job_name = $2`, [channel, jobName]);
    return;
  }
  await store.query(
    `insert into ${streak} as s (channel, job_name) values ($1, $2)
     on conflict (channel, job_name) do update set messages = s.messages + 1, quiet_until = case
       when s.messages + 1 >= ${MESSAGES_BEFORE_GROUPING}
       then now() + least(greatest(now() - s.start_time, interval '1 minute'), $3 * interval '1ms') end`,
    [channel, jobName, longestWait],
  );
}
