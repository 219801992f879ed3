-- Timers, the ledger of their occurrences, and their deadlines.
-- A timer's row is the lock on everything that belongs to it.

-- A timer that has ended keeps its row for the sake of its ledger, and its id is free for a new one.
create table timer (
  key bigint generated always as identity primary key,
  id text not null,
  -- The process that a non-persistent timer belongs to. Empty for a persistent one.
  owner text not null,
  owner_seen_time timestamptz not null default now(),
  definition json not null,
  -- Copies of what queries need from the definition, which SQL never opens: json operators refuse U+0000.
  kind text not null check (kind in ('job', 'callback', 'event')),
  target text not null,
  description text,
  business_calendar text,
  after_jobs text[],
  has_deadline boolean not null,
  -- Every scheduled time up to this one is in the ledger.
  accounted_until timestamptz not null,
  next_timeout timestamptz,
  -- When a worker must next look at the timer: for a timeout, a retry, or a closed day.
  due_time timestamptz,
  paused boolean not null,
  -- It will bring no further occurrence.
  spent boolean not null default false,
  ended text check (ended in ('expired', 'cancelled', 'withdrawn')),
  is_dependent boolean not null generated always as (after_jobs is not null and ended is null) stored,
  problem text,
  declaration json,
  create_time timestamptz not null,
  created_by text,
  update_time timestamptz not null,
  updated_by text,
  paused_by text
);
create unique index timer_one_live on timer (id, owner) where ended is null;
create index timer_ended on timer (id) where ended is not null;
create index timer_due on timer (due_time) where due_time is not null;
create index timer_by_target on timer (target) where ended is null;
create index timer_dependent on timer (key) where is_dependent;
create index timer_declared on timer (key) where declaration is not null;
create index timer_non_persistent on timer (owner) where owner <> '';

-- Executions are named without a foreign key, so that either can be purged before the other.
create table timer_occurrence (
  id bigint generated always as identity primary key,
  timer_key bigint not null references timer on delete cascade,
  timer_id text not null,
  scheduled_time timestamptz not null,
  last_scheduled_time timestamptz not null,
  count bigint not null,
  scheduled_date text not null,
  cause text not null check (cause in ('schedule', 'manual', 'backfill', 'dependency')),
  caused_by text,
  outcome text not null check (outcome in ('fired', 'missed', 'skipped', 'failed', 'waiting')),
  reason text,
  -- waiting: behind another run. pending: its next attempt is at due_time. ended: a call has failed or was cut off.
  state text not null check (state in ('waiting', 'pending', 'running', 'ended', 'done')),
  due_time timestamptz,
  attempts integer not null,
  fired_time timestamptz,
  end_time timestamptz,
  status batch_status,
  execution_id bigint,
  instance_id bigint,
  -- The worker that is calling the callback or the observers.
  worker_id text
);
create unique index timer_occurrence_once on timer_occurrence (timer_key, scheduled_time, (case when cause = 'schedule' then 0 else id end));
create index timer_occurrence_by_timer on timer_occurrence (timer_id, scheduled_time, id);
create index timer_occurrence_by_time on timer_occurrence (scheduled_time, id);
create index timer_occurrence_gaps on timer_occurrence (last_scheduled_time) where last_scheduled_time > scheduled_time;
create index timer_occurrence_open on timer_occurrence (timer_key, scheduled_time) where state <> 'done';
create index timer_occurrence_by_instance on timer_occurrence (instance_id) where instance_id is not null;
create index timer_occurrence_calling on timer_occurrence (worker_id) where state = 'running' and worker_id is not null;

-- Asks for a look at a timer. One with a job is a completion, and is kept until its set is whole.
-- Whoever ends an execution only inserts here, and so never waits for a timer that is being fired.
create table timer_signal (
  id bigint generated always as identity primary key,
  timer_key bigint not null,
  job text,
  scheduled_date text,
  kept boolean not null default false
);
create index timer_signal_by_timer on timer_signal (timer_key);
create index timer_signal_new on timer_signal (timer_key) where not kept;

-- Written ahead of the occurrence, so that it passes even if the timer never fires.
create table timer_deadline (
  timer_key bigint not null references timer on delete cascade,
  scheduled_date text not null,
  scheduled_time timestamptz not null,
  -- The timer whose schedule makes it expected: this one, or one that a dependent timer follows.
  source_key bigint not null,
  deadline timestamptz not null,
  -- The job that must have completed for the date, when that is not the timer's own run.
  job text,
  state text not null default 'open' check (state in ('open', 'met', 'missed')),
  primary key (timer_key, scheduled_date, scheduled_time)
);
create index timer_deadline_open on timer_deadline (deadline) where state = 'open';
create index timer_deadline_by_source on timer_deadline (source_key) where state = 'open';
create index timer_deadline_by_time on timer_deadline (timer_key, deadline);

-- By pattern, since ->> would raise an error for parameters that hold U+0000.
create function scheduled_date_of(_parameters json) returns text language sql immutable as $$
  select substring(_parameters::text from '[{,]\s*"scheduledDate":\s*"(\d{4}-\d\d-\d\d)"')
$$;
create index job_execution_by_scheduled_date on job_execution (job_xml_name, scheduled_date_of(parameters))
  where scheduled_date_of(parameters) is not null;
create index job_execution_running_for_timer on job_execution (timer_id) where end_time is null and timer_id is not null;

-- Tells the timer that started a run, and those that wait for its job, in the transaction that ends it.
create function signal_timers() returns trigger
-- A plan made while the tables were small must not scan them once they are large.
language plpgsql set search_path from current set enable_seqscan = off as $$
begin
  insert into timer_signal (timer_key, job, scheduled_date)
  select timer_key, null, null from timer_occurrence where instance_id = new.instance_id
  union all
  -- A restart may have been given other parameters, and is still the run for its first execution's date.
  select key, new.job_xml_name, coalesce(scheduled_date_of(new.parameters), (
    select scheduled_date_of(parameters) from job_execution where instance_id = new.instance_id order by id limit 1
  )) from timer
  where new.batch_status = 'COMPLETED' and is_dependent and new.job_xml_name = any (after_jobs);
  if found then perform notify_change('timer', coalesce(new.timer_id, ''), 'run-ended'); end if;
  return null;
end $$;
create trigger signal_timers after update of batch_status, resumed_by on job_execution for each row
  when (new.end_time is not null and new.resumed_by is null
    and (old.batch_status <> new.batch_status or old.resumed_by is not null))
  execute function signal_timers();

-- Records how a call ended, unless it has been given up for lost. Most calls then need no further look at their timer.
create function end_timer_call(_key bigint, _id bigint, _attempt integer, _status text, _reason text, _time timestamptz)
returns void language plpgsql set search_path from current as $$
declare
  _timer timer;
  _done boolean;
begin
  select * into _timer from timer where key = _key for no key update;
  _done := _status = 'COMPLETED' and _timer.next_timeout is not null
    and not exists (select from timer_occurrence where timer_key = _key and state = 'waiting');
  update timer_occurrence
  set state = case when _done then 'done' else 'ended' end, status = _status, reason = coalesce(_reason, reason),
    end_time = coalesce(_time, clock_timestamp())
  where id = _id and state = 'running' and attempts = _attempt;
  if found and not _done then
    insert into timer_signal (timer_key) values (_key);
    perform notify_change('timer', _timer.id, 'run-ended');
  end if;
end $$;
