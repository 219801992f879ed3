-- Alerts about executions, and the totals behind the metrics.

-- Whoever ends an execution or fires a timer only appends to these two, so no one waits for a counter's row.
create table uncounted_execution (
  execution_id bigint primary key,
  -- As it ended: it may be abandoned before it is counted.
  outcome text not null
);
create table uncounted_firing (
  id bigint generated always as identity primary key,
  lateness float8 not null
);

-- What the rows above add up to. It is never purged, so counters never fall.
create table metric_total (
  name text not null,
  job_name text not null,
  -- An outcome, a kind of item, or the upper bound of a histogram's bucket.
  label text not null,
  value float8 not null,
  primary key (name, job_name, label)
);

create function duration_text(_duration interval) returns text language sql immutable as $$
  select case when ms < 1000 then ms || 'ms' when ms < 60000 then trim_scale(round(ms / 1000.0, 1)) || 's'
    else concat(nullif(ms / 3600000, 0) || 'h', nullif(ms / 60000 % 60, 0) || 'm', nullif(ms / 1000 % 60, 0) || 's') end
  from (select (extract(epoch from _duration) * 1000)::bigint as ms) rounded
$$;

-- The caller holds a lock on the execution, so that locks are always taken in one order: execution, then alert.
create function raise_overrun(_e job_execution) returns void language sql set search_path from current as $$
  select raise_alert('job-overran', _e.id::text, _e.job_xml_name, _e.id, _e.timer_id, format(
    'Job "%s" %s for %s, longer than the expected %s (execution %s).', _e.job_xml_name,
    case when _e.end_time is null then 'has been running' else 'ran' end,
    duration_text(coalesce(_e.end_time, clock_timestamp()) - _e.start_time), duration_text(_e.expected_duration), _e.id))
$$;

create function note_execution_end() returns trigger language plpgsql set search_path from current as $$
declare
  _failure record;
begin
  insert into uncounted_execution (execution_id, outcome)
  values (new.id, case when new.resumed_by is null then new.batch_status else 'RESUMED' end);

  if new.end_time - new.start_time > new.expected_duration then perform raise_overrun(new); end if;

  if new.batch_status = 'FAILED' and new.resumed_by is null then
    perform raise_alert('job-failed', new.id::text, new.job_xml_name, new.id, new.timer_id,
      'Job "' || new.job_xml_name || '" failed (execution ' || new.id || ')' || coalesce(
        ': ' || nullif(left(new.error ->> 'message', 1000), ''),
        ' with exit status ' || left(nullif(new.exit_status, 'FAILED'), 200) || '.', '.'));
  elsif new.batch_status = 'COMPLETED' then
    -- A recovery takes the key of the failure that it ends, so it is raised once however many runs complete together.
    select dedupe_key, raise_time into _failure from alert
    where job_name = new.job_xml_name and kind = 'job-failed' order by id desc limit 1;
    if found and _failure.raise_time <= new.start_time then
      if not exists (select from alert where kind = 'job-recovered' and dedupe_key = _failure.dedupe_key) then
        perform raise_alert('job-recovered', _failure.dedupe_key, new.job_xml_name, new.id, new.timer_id,
          'Job "' || new.job_xml_name || '" has recovered: execution ' || new.id || ' completed.');
      end if;
    end if;
  end if;
  return null;
end $$;
create trigger note_end after update of end_time on job_execution for each row
  when (old.end_time is null and new.end_time is not null) execute function note_execution_end();

create function note_firing() returns trigger language plpgsql set search_path from current as $$
begin
  insert into uncounted_firing (lateness) values (greatest(extract(epoch from new.fired_time - new.scheduled_time), 0));
  return null;
end $$;
create trigger note_firing after insert on timer_occurrence for each row
  when (new.fired_time is not null and new.cause = 'schedule') execute function note_firing();
create trigger note_late_firing after update of fired_time on timer_occurrence for each row
  when (old.fired_time is null and new.fired_time is not null and new.cause = 'schedule') execute function note_firing();
