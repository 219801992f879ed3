-- The timers that were stored before the reading of cron and of iCalendar rules was corrected. The first worker to start
-- works out their next times again, and tells the operator of each one whose meaning has changed or is in doubt.
create table timer_to_review (
  timer_key bigint primary key references timer on delete cascade
);
insert into timer_to_review select key from timer
where ended is null and (definition::text like '%"cron"%' or business_calendar is not null);

-- What each worker's files declare. The declared timers follow from the rows of the workers that are registered. There
-- is no foreign key, since a worker that was taken for lost may register again.
create table timer_declarer (
  worker_id text primary key,
  -- For each persistent timer: its id, a digest of how it is written, and when its file was last changed.
  timers json not null,
  -- The files that could not be read in full, and so say nothing about which of their timers are gone.
  faulty_files text[] not null
);

alter table alert_channel
  -- The receiver has asked to be left alone until then.
  add column held_until timestamptz,
  -- An attempt is under way. There is one at a time in the cluster, so that none overtakes a Retry-After.
  add column busy_until timestamptz;

alter table alert_delivery
  -- The later failure of the same job whose delivery stands for this one too. It has no due_time then.
  add column grouped_into bigint,
  -- How many failures this delivery stands for, and when the first of several was raised.
  add column group_size integer not null default 1,
  add column group_start timestamptz;
create index alert_delivery_grouped on alert_delivery (grouped_into) where grouped_into is not null;

-- The failures of a job that a channel has told of since the job last recovered.
create table alert_streak (
  channel text not null,
  job_name text not null,
  messages integer not null default 1,
  start_time timestamptz not null default now(),
  -- Set once its failures are grouped: the next ones wait until then.
  quiet_until timestamptz,
  primary key (channel, job_name)
);
