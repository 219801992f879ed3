import type { Store } from '../../database/store.js';
import { takeAdvisoryLock } from '../advisory-lock.js';
import { isPending } from './alert-deliveries.js';

/** The upper bounds of the histograms' buckets, in seconds. Totals are stored by bound, so a bound may never change. */
export const durationBounds = [0.1, 1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 14_400, 28_800, 86_400];
export const latenessBounds = [0.01, 0.05, 0.1, 0.5, 1, 5, 15, 60, 300, 3600];

const batchSize = 2000;

/** One number of one series. `jobName` and `label` are empty where it has none. */
export interface Sample {
  name: string;
  jobName: string;
  label: string;
  value: number;
}

/** Adds the executions that have ended and the timers that have fired to the totals, a batch at a time. */
export async function updateTotals(store: Store, signal?: AbortSignal): Promise<void> {
  const { schema } = store;
  const backlog = `select from ${schema}.uncounted_execution union all select from ${schema}.uncounted_firing limit 1`;
  let more = (await store.query(backlog)).length > 0;
  while (more && !signal?.aborted) {
    more = await store.transaction(async (transaction) => {
      await takeAdvisoryLock(transaction, `batchwright count ${schema}`);
      const [row] = await transaction.query<{ counted: number }>(countBatch(store), [durationBounds, latenessBounds]);
      return row?.counted === batchSize;
    });
  }
}

function countBatch({ schema }: Store): string {
  const bucket = (seconds: string, bounds: string): string =>
    `coalesce((select min(bound)::text from unnest(${bounds}::float8[]) bound where bound >= ${seconds}), '+Inf')`;
  return `with taken as (
      delete from ${schema}.uncounted_execution
      where execution_id = any (array(select execution_id from ${schema}.uncounted_execution limit ${batchSize})) returning *
    ), fired as (
      delete from ${schema}.uncounted_firing
      where id = any (array(select id from ${schema}.uncounted_firing limit ${batchSize})) returning lateness
    ), ended as (
      select e.*, outcome from taken, lateral (
        select id, job_xml_name as job, extract(epoch from end_time) as at, extract(epoch from end_time - start_time) as seconds
        from ${schema}.job_execution where id = execution_id offset 0) e
    ), added as (
      insert into ${schema}.metric_total as total (name, job_name, label, value)
      select 'executions', job, outcome, count(*)::float8 from ended group by 2, 3
      union all select 'duration_bucket', job, ${bucket('seconds', '$1')}, count(*) from ended where seconds is not null group by 2, 3
      union all select 'duration_sum', job, '', sum(greatest(seconds, 0)) from ended group by 2
      union all select 'last_success', job, '', max(at) from ended where outcome = 'COMPLETED' group by 2
      union all select 'items', job, key, sum(count) from ended, ${itemsOf(schema, 'ended.id')} group by 2, 3
      union all select 'lateness_bucket', '', ${bucket('lateness', '$2')}, count(*) from fired group by 3
      union all select 'lateness_sum', '', '', sum(lateness) from fired having count(*) > 0
      on conflict (name, job_name, label) do update
      set value = case when total.name = 'last_success' then greatest(total.value, excluded.value) else total.value + excluded.value end
    )
    select greatest((select count(*) from taken), (select count(*) from fired)) as counted`;
}

/** The `key` and `count` of each metric of an execution's steps and partitions. */
function itemsOf(schema: string, executionId: string): string {
  return `lateral (
    select key, value::float8 as count from ${schema}.step_execution, json_each_text(metrics)
    where execution_id = ${executionId} and value <> '0' offset 0) items`;
}

/** The totals and the present state, from one snapshot. It reads no execution that has ended. */
export function readSamples(store: Store): Promise<Sample[]> {
  const { schema } = store;
  const running = `select id, job_xml_name as job from ${schema}.job_execution
    where end_time is null and owner is not null and start_time is not null`;
  return store.query<Sample>(
    `with running as (${running}), queued as (
       select job_xml_name as job, count(*), extract(epoch from now() - min(create_time)) as age
       from ${schema}.job_execution where end_time is null and start_time is null group by 1
     ), workers as (
       select jobs from ${schema}.worker where kind = 'worker' and not draining and last_heartbeat + lease > now()
     )
     select name, job_name as "jobName", label, value from ${schema}.metric_total
     union all select distinct 'served', unnest(jobs), '', 1 from workers
     union all select 'workers', '', '', count(*) from workers
     union all select 'running', job, '', count(*) from running group by 2
     union all select 'running_items', job, key, sum(count) from running, ${itemsOf(schema, 'running.id')} group by 2, 3
     union all select 'queued', job, '', count from queued
     union all select 'queue_age', job, '', greatest(age, 0) from queued
     union all select 'timer_overdue', '', '', coalesce(extract(epoch from now() - min(next_timeout)), 0)
       from ${schema}.timer where due_time is not null and next_timeout < now() and owner = ''
     union all select 'alerts_pending', '', channel, count(*) from ${schema}.alert_delivery d where ${isPending('d')} group by 3`,
  );
}
