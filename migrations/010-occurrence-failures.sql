-- Raises job-failed for an occurrence that failed with no execution behind it, as note_execution_end does for one that
-- has. The caller words the message, since SQL never opens the definition that holds the timer's zone.
create function raise_occurrence_failure(_id bigint, _job text, _message text) returns void
language sql set search_path from current as $$
  select raise_alert('job-failed', 'timer:' || o.timer_key || ':' || o.id, _job, null, o.timer_id, _message)
  from timer_occurrence o
  -- It is no news if the last one that was tried failed for the same date, and the job has not recovered since.
  where o.id = _id and not exists (
    select from (
      select outcome, scheduled_date from timer_occurrence
      where timer_id = o.timer_id and timer_key = o.timer_key and (scheduled_time, id) < (o.scheduled_time, o.id)
        and (outcome = 'failed' or execution_id is not null or status = 'COMPLETED')
      order by scheduled_time desc, id desc limit 1
    ) previous
    where previous.outcome = 'failed' and previous.scheduled_date = o.scheduled_date
      and (select coalesce(max(id), 0) from alert where job_name = _job and kind = 'job-recovered')
        <= (select coalesce(max(id), 0) from alert where job_name = _job and kind = 'job-failed'))
$$;
