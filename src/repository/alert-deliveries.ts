import { storableText } from '../database/sql-text.js';
import type { Store } from '../database/store.js';
import type { Alert, AlertChannelName } from '../model/alert.js';
import { alertColumns } from './alerts.js';

export interface ClaimedAlert extends Alert {
  attempt: number;
}

/** SQL that tells whether the delivery `d` is still to be tried. */
export const isPending = (d: string): string => `${d}.due_time is not null and ${d}.give_up_time > now()`;

/** From now on, alerts are queued for this channel. Those from before it was first announced are not. */
export async function announceChannel(store: Store, channel: AlertChannelName): Promise<void> {
  await store.query(
    `insert into ${store.schema}.alert_channel (name) values ($1) on conflict (name) do update set seen_time = now()`,
    [channel],
  );
}

/**
 * Takes the next alert that is due, and keeps others from it for `milliseconds`. Those about executions of `preferred`
 * come first. A recovery waits for the failure that it ends, so that the last word a person reads is the true one.
 */
export async function claimAlert(
  store: Store,
  channel: AlertChannelName,
  milliseconds: number,
  preferred: string | null,
): Promise<ClaimedAlert | undefined> {
  const { schema } = store;
  const [claimed] = await store.query<ClaimedAlert>(
    `update ${schema}.alert_delivery set attempts = attempts + 1, due_time = now() + $2 * interval '1ms'
     from ${schema}.alert a
     where a.id = alert_id and channel = $1 and alert_id = (
       select alert_id from ${schema}.alert_delivery d join ${schema}.alert next on next.id = d.alert_id
       where channel = $1 and ${isPending('d')} and due_time <= now()
         and (next.kind <> 'job-recovered' or not exists (
           select from ${schema}.alert failure join ${schema}.alert_delivery earlier on earlier.alert_id = failure.id
           where failure.kind = 'job-failed' and failure.dedupe_key = next.dedupe_key
             and earlier.channel = $1 and ${isPending('earlier')}))
       order by ${preferred === null ? '' : `${ownedBy(store, 'next', '$3')} desc,`} alert_id
       limit 1 for update of d skip locked)
     returning ${alertColumns}, attempts as attempt`,
    [channel, milliseconds, ...(preferred === null ? [] : [preferred])],
  );
  return claimed;
}

export async function markDelivered(store: Store, channel: AlertChannelName, alertId: number): Promise<void> {
  await store.query(
    `update ${store.schema}.alert_delivery set delivered_time = now(), due_time = null, error = null
     where channel = $1 and alert_id = $2`,
    [channel, alertId],
  );
}

/** Records a failed attempt, unless another process has taken the alert since. */
export async function postpone(
  store: Store,
  channel: AlertChannelName,
  { alertId, attempt }: ClaimedAlert,
  { error, delay }: { error: string; delay: number },
): Promise<void> {
  await store.query(
    `update ${store.schema}.alert_delivery set error = $4, due_time = now() + $5 * interval '1ms'
     where channel = $1 and alert_id = $2 and attempts = $3 and delivered_time is null`,
    [channel, alertId, attempt, storableText(error), delay],
  );
}

/** Milliseconds until the next attempt at any alert, or at one about an execution of `owner`. Null if there is none. */
export async function untilNextAttempt(
  store: Store,
  channel: AlertChannelName,
  owner: string | null,
): Promise<number | null> {
  const [row] = await store.query<{ wait: number | null }>(
    `select extract(epoch from min(due_time) - now()) * 1000 as wait
     from ${store.schema}.alert_delivery d join ${store.schema}.alert a on a.id = alert_id
     where channel = $1 and ${isPending('d')} and ($2::text is null or ${ownedBy(store, 'a', '$2')})`,
    [channel, owner],
  );
  return row?.wait ?? null;
}

export interface StuckChannel {
  channel: string;
  count: number;
  error: string | null;
}

/** The channels with alerts that have waited too long. One that no process has any more is left out, unless `wanted`. */
export function stuckChannels(store: Store, grace: number, wanted: readonly string[]): Promise<StuckChannel[]> {
  const { schema } = store;
  return store.query<StuckChannel>(
    `select channel, count(*) as count, (array_agg(error order by alert_id desc) filter (where error is not null))[1] as error
     from ${schema}.alert_delivery d join ${schema}.alert a on a.id = alert_id join ${schema}.alert_channel c on c.name = channel
     where ${isPending('d')} and raise_time <= now() - $1 * interval '1ms'
       and (channel = any ($2) or c.seen_time > now() - interval '10 minutes')
     group by channel order by channel`,
    [grace, wanted],
  );
}

function ownedBy(store: Store, alert: string, owner: string): string {
  return `exists (select from ${store.schema}.job_execution where id = ${alert}.execution_id and owner = ${owner})`;
}
