// A foreground run delivers its own alerts, so all that a delivery takes is plain SQL.
import { ago, anyOf } from '../../database/schema/expressions.js';
import { storableText } from '../../database/sql-text.js';
import type { Store } from '../../database/store.js';
import type { Alert, AlertChannelName } from '../../model/monitoring/alert.js';
import { groupFailures, quietUntil } from './alert-groups.js';

export interface ClaimedAlert extends Alert {
  attempt: number;
  /** How many failures of its job it stands for. */
  groupSize: number;
  /** When the first of several was raised. */
  groupStart: Date | null;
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
 * Takes the next alert that is due, and keeps others from the channel for `milliseconds`, or until the attempt is
 * recorded: a second worker's request would be on its way before the first one's `Retry-After` was stored.
 * Alerts about executions of `preferred` come first.
 */
export function claimAlert(
  store: Store,
  channel: AlertChannelName,
  milliseconds: number,
  preferred: string | null,
): Promise<ClaimedAlert | undefined> {
  const { schema } = store;
  return store.transaction(async (transaction) => {
    const free = await transaction.query(
      `select from ${schema}.alert_channel where name = $1 and greatest(held_until, busy_until, now()) = now()
       for update skip locked`,
      [channel],
    );
    const next = free.length > 0 ? await nextDueAlert(transaction, channel, preferred) : undefined;
    if (next === undefined) return undefined;
    const [claimed] = await transaction.query<ClaimedAlert>(
      `with busy as (update ${schema}.alert_channel set busy_until = now() + $3 * interval '1ms' where name = $1)
       update ${schema}.alert_delivery set attempts = attempts + 1, due_time = now() + $3 * interval '1ms'
       from ${schema}.alert a where a.id = alert_id and channel = $1 and alert_id = $2
       returning a.id as "alertId", a.kind, a.message, a.job_name as "jobName", a.execution_id as "executionId",
         a.timer_id as "timerId", a.raise_time as time, attempts as attempt, group_size as "groupSize", group_start as "groupStart"`,
      [channel, await groupFailures(transaction, channel, next), milliseconds],
    );
    return claimed;
  });
}

/** A recovery waits for the failure that it ends, so that the last word a person reads is the true one. */
async function nextDueAlert(
  store: Store,
  channel: AlertChannelName,
  preferred: string | null,
): Promise<number | undefined> {
  const { schema } = store;
  const [next] = await store.query<{ id: number }>(
    `select a.id from ${schema}.alert_delivery d join ${schema}.alert a on a.id = d.alert_id
     where channel = $1 and ${isPending('d')} and greatest(due_time, ${quietUntil(store)}) <= now()
       and (a.kind <> 'job-recovered' or not exists (
         select from ${schema}.alert failure join ${schema}.alert_delivery earlier on earlier.alert_id = failure.id
         where failure.kind = 'job-failed' and failure.dedupe_key = a.dedupe_key
           and earlier.channel = $1 and ${isPending('earlier')}))
     order by ${preferred === null ? '' : `${ownedBy(store, 'a', '$2')} desc,`} alert_id
     limit 1 for update of d skip locked`,
    [channel, ...(preferred === null ? [] : [preferred])],
  );
  return next?.id;
}

/** Marks an alert, and those that it stands for, and frees the channel. Tells whether it had not been marked before. */
export async function markDelivered(store: Store, channel: AlertChannelName, alertId: number): Promise<boolean> {
  await store.query(`update ${store.schema}.alert_channel set busy_until = null where name = $1`, [channel]);
  const marked = await store.query(
    `update ${store.schema}.alert_delivery set delivered_time = now(), due_time = null, error = null
     where channel = $1 and (alert_id = $2 or grouped_into = $2) and delivered_time is null returning alert_id`,
    [channel, alertId],
  );
  return marked.length > 0;
}

/**
 * Records a failed attempt, unless another process has taken the alert since. It is tried again after `delay`, and no
 * process uses the channel for `hold`.
 */
export function postpone(
  store: Store,
  channel: AlertChannelName,
  { alertId, attempt }: ClaimedAlert,
  { error, delay, hold }: { error: string; delay: number; hold: number },
): Promise<void> {
  return store.transaction(async (transaction) => {
    await transaction.query(
      `update ${store.schema}.alert_channel
       set busy_until = null, held_until = greatest(held_until, now() + $2 * interval '1ms') where name = $1`,
      [channel, hold],
    );
    await transaction.query(
      `update ${store.schema}.alert_delivery set error = $4, due_time = now() + $5 * interval '1ms'
       where channel = $1 and alert_id = $2 and attempts = $3 and due_time is not null`,
      [channel, alertId, attempt, storableText(error), delay],
    );
  });
}

/**
 * Milliseconds until the next attempt at any alert, or at one about an execution of `owner`. Null if there is none.
 * Failures that wait to be grouped do not count.
 */
export async function untilNextAttempt(
  store: Store,
  channel: AlertChannelName,
  owner: string | null,
): Promise<number | null> {
  const { schema } = store;
  const [row] = await store.query<{ wait: number | null }>(
    `select extract(epoch from min(greatest(due_time, held_until)) - now()) * 1000 as wait
     from ${schema}.alert_delivery d join ${schema}.alert a on a.id = alert_id join ${schema}.alert_channel c on c.name = channel
     where channel = $1 and ${isPending('d')} and coalesce(${quietUntil(store)} <= now(), true)
       and ($2::text is null or ${ownedBy(store, 'a', '$2')})`,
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
  const { db, sql } = store;
  const lastError = sql<string | null>`(array_agg(error order by alert_id desc) filter (where error is not null))[1]`;
  return db
    .selectFrom('alert_delivery as d')
    .innerJoin('alert as a', 'a.id', 'd.alert_id')
    .innerJoin('alert_channel as c', 'c.name', 'd.channel')
    .select(({ fn }) => ['d.channel', fn.countAll<number>().as('count'), lastError.as('error')])
    .where(sql.raw<boolean>(isPending('d')))
    .where(({ fn }) => fn<Date>('greatest', ['a.raise_time', sql.raw(quietUntil(store))]), '<=', ago(grace))
    .where((eb) => eb('c.name', '=', anyOf(wanted)).or('c.seen_time', '>', ago(10 * 60_000)))
    .groupBy('d.channel')
    .orderBy('d.channel')
    .execute();
}

function ownedBy(store: Store, alert: string, owner: string): string {
  return `exists (select from ${store.schema}.job_execution where id = ${alert}.execution_id and owner = ${owner})`;
}
