-- Jobs in processes of their own, and workers of the first release beside newer ones.

alter table job_execution
  -- It was lost with a job process, so it and its successors run in processes of their own.
  add column apart boolean not null default false,
  -- When its code was last seen to block its process.
  add column blocking_time timestamptz;

-- Tells a worker at once whether to keep a process ready for callbacks.
create index timer_callbacks on timer (key) where kind = 'callback' and ended is null;

-- As before, but the hint of a queued execution also names its job, so that an idle worker can claim it at once.
create or replace function notify_execution_change() returns trigger language plpgsql set search_path from current as $$
begin
  if new.batch_status = 'STARTING' and new.owner is null then
    perform pg_notify('batchwright_' || md5(current_schema()),
      json_build_array('execution', new.id::text, new.batch_status, new.job_xml_name)::text);
  else
    perform notify_change('execution', new.id::text, new.batch_status);
  end if;
  return null;
end $$;

-- As before, but the message says when the code blocked its process.
create or replace function enforce_deadlines(_owner text) returns setof bigint
language sql set search_path from current set lock_timeout = '200ms' as $$
  select id from (
    select id, 'The job' as what from job_execution where owner = _owner and end_time is null and deadline < now()
    union all
    select execution_id, format('Step "%s"', step_name) from step_execution
    where owner = _owner and end_time is null and deadline < now()
    offset 0
  ) overdue
  where cut_off_execution(id, json_build_object(
    'name', 'TimeoutError', 'code', 'TIMEOUT', 'stack', '',
    'message', what || ' ran past its batchwright.timeout and did not stop when asked, so it was cut off.' || coalesce((
      select ' It blocked the event loop of its process.' from job_execution e
      where e.id = overdue.id and e.blocking_time > now() - interval '2s'), '')
  ), 'timeout', null)
$$;

-- Ends an execution that did not obey a user's stop, and fences its owner and the owners of its partitions.
create function stop_execution(_id bigint) returns boolean language plpgsql set search_path from current as $$
declare
  _owner text;
  _steps bigint[];
begin
  update job_execution
  set batch_status = 'STOPPED', exit_status = 'STOPPED', end_time = clock_timestamp(),
    last_updated_time = clock_timestamp(), epoch = epoch + 1
  where id = _id and end_time is null
  returning owner into _owner;
  if not found then return false; end if;
  _steps := array(select id from step_execution where execution_id = _id and end_time is null);
  perform cut_off_steps(_steps, null, null);
  update step_execution set batch_status = 'STOPPED', exit_status = 'STOPPED'
  where id = any (_steps) and batch_status = 'FAILED' and error is null;
  perform end_connections(array['batchwright ' || _owner || ' e' || _id]);
  return true;
end $$;

-- A worker of release 0.1 names no protocol. It cannot read all that newer ones write, so it may finish what it has
-- begun and take nothing more. Its code cannot be changed, so the triggers below see to that.
alter table worker add column protocol integer not null default 1;
update worker set draining = true;

create function refuse_old_worker() returns void language plpgsql as $$
begin
  raise exception using errcode = 'BW007', message =
    'A newer batchwright has upgraded the database, so this worker takes no more jobs. It finishes those that it runs, '
    || 'or hands them over at SIGTERM. Replace it with a worker of the new version.';
end $$;

-- The old worker logs this error once. Its heartbeat thread only updates its row, and so keeps its lease.
create function refuse_old_registration() returns trigger language plpgsql set search_path from current as $$
begin
  perform refuse_old_worker();
  return null;
end $$;
create trigger refuse_old_registration before insert on worker
  for each row when (new.protocol < 2) execute function refuse_old_registration();

create function is_old_worker(_id text) returns boolean language plpgsql stable set search_path from current as $$
begin
  return exists (select from worker where id = _id and protocol < 2);
end $$;

create function refuse_old_foreground_run() returns trigger language plpgsql set search_path from current as $$
begin
  if is_old_worker(new.owner) then perform refuse_old_worker(); end if;
  return new;
end $$;
create trigger refuse_old_foreground_run before insert on job_execution
  for each row when (new.owner is not null) execute function refuse_old_foreground_run();

-- The old worker has used up the queue's message. The new one names a job that only newer workers take for theirs.
create function refuse_old_claim() returns trigger language plpgsql set search_path from current as $$
declare
  _job text := 'upgraded/' || new.job_xml_name;
begin
  if not is_old_worker(new.owner) then return new; end if;
  perform add_job('batchwright', json_build_object('kind', 'execution', 'id', new.id, 'job', _job),
    job_key => 'execution:' || new.id, flags => array[_job]);
  perform notify_change('message', new.id::text, 'execution');
  return null;
end $$;
create trigger refuse_old_claim before update of owner on job_execution
  for each row when (old.owner is null and new.owner is not null) execute function refuse_old_claim();

-- A step reads the checkpoints of its partitions, so both must be of one version. It runs itself those that are left.
create function refuse_mixed_partition() returns trigger language plpgsql set search_path from current as $$
begin
  if is_old_worker(new.owner) <> is_old_worker((select owner from job_execution where id = new.execution_id)) then
    return null;
  end if;
  return new;
end $$;
create trigger refuse_mixed_partition before update of owner on step_execution
  for each row when (old.owner is null and new.owner is not null) execute function refuse_mixed_partition();
