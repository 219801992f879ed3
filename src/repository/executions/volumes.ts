import type { Store } from '../../database/store.js';
import type { Volume } from '../../model/executions/volume.js';

/**
 * The volumes of a job's latest instances, newest first. It reads only their rows, by index.
 *
 * An attempt counts unless a later one read its rows again: after the step had completed, under a new plan, or for lack
 * of a checkpoint.
 */
export function volumesOf(store: Store, jobXmlName: string, limit: number): Promise<Volume[]> {
  const { schema } = store;
  const count = (name: string): string => `coalesce((a.metrics ->> '${name}')::bigint, 0)`;
  // The metrics count a skipped write once, and it sets a whole chunk aside.
  const skippedInWriting = `case when ${count('writeSkipCount')} = 0 then 0 else (
    select count(*) from ${schema}.rejected_record r
    where r.execution_id = a.execution_id and r.step_execution_id = a.id and r.kind = 'skipped' and r.phase = 'write') end`;
  return store.query<Volume>(
    `select latest.instance_id as "instanceId", latest.id as "executionId", latest.batch_status as "batchStatus",
       (select min(create_time) from ${schema}.job_execution where instance_id = latest.instance_id) as "createTime",
       (with attempt as materialized (
          select s.id, s.execution_id, s.step_name, s.parent_id, s.plan_id, s.batch_status, s.metrics,
            s.reader_checkpoint is not null or s.id = max(s.id) over (partition by s.step_name, s.partition) as is_kept
          from ${schema}.job_execution e,
            lateral (select * from ${schema}.step_execution where execution_id = e.id offset 0) s
          where e.instance_id = latest.instance_id),
        step as (
          select distinct on (step_name) step_name, plan_id, batch_status, min(id) over same as first_id,
            max(id) filter (where batch_status = 'COMPLETED')
              over (same order by id rows between unbounded preceding and 1 preceding) as completed_before
          from attempt where parent_id is null window same as (partition by step_name) order by step_name, id desc),
        volume as (
          select step_name as "stepName", step.batch_status as "batchStatus", first_id,
            sum(${count('readCount')} + ${count('readSkipCount')}) as read,
            sum(${count('rejectCount')} + ${count('readSkipCount')} + ${count('processSkipCount')} + ${skippedInWriting})
              as rejected
          from step join attempt a using (step_name)
          where a.is_kept and a.id > coalesce(completed_before, 0) and a.plan_id is not distinct from step.plan_id
          group by 1, 2, 3 having sum(${count('commitCount')}) > 0)
        select coalesce(jsonb_agg(to_jsonb(volume) - 'first_id' order by first_id), '[]') from volume) as steps
     from (
       select id, instance_id, batch_status from ${schema}.job_execution
       where job_xml_name = $1 and not restarted order by id desc limit $2) latest
     order by latest.instance_id desc`,
    [jobXmlName, limit],
  );
}
