-- Timers that fire when a file arrives.

-- A worker of release 0.1 would start such a timer's runs without their files, and it sees no timer whose owner is not
-- empty. So a persistent one has the owner '*', and an owner_seen_time of infinity, which keeps that worker's sweep away.
drop index timer_one_live;
create unique index timer_one_live on timer (id, (case when owner = '*' then '' else owner end)) where ended is null;

-- Why its files cannot be listed. Unlike `problem`, it holds up no run.
alter table timer add column watch_problem text;

alter table timer_occurrence
  add column file text,
  drop constraint timer_occurrence_cause_check,
  add constraint timer_occurrence_cause_check
    check (cause in ('schedule', 'manual', 'backfill', 'dependency', 'file')) not valid;

-- It is met by any file that arrives from its scheduled time on.
alter table timer_deadline add column awaits_file boolean not null default false;

-- Who looks for a timer's files. It is written under the lock of the timer, but for a worker's taking it.
create table timer_watch (
  timer_key bigint primary key references timer on delete cascade,
  pattern text not null,
  -- When the pattern was set. Null once it has been listed.
  new_since timestamptz,
  -- One worker keeps looking, since it remembers the known files and how long the others have been unchanged.
  worker_id text,
  -- Raised by every write. A worker that has another number no longer knows what is stored.
  revision bigint not null default 0,
  -- A look should have ended by then.
  due_time timestamptz not null,
  failing_since timestamptz,
  -- Its worker's last look failed, so another may try.
  offered boolean not null default false
);

-- The files that are accounted for. It is no part of the history, and so a purge makes none of them arrive again.
create table timer_file (
  timer_key bigint not null references timer_watch on delete cascade,
  -- Of the path, which may be too long for an index.
  digest text not null,
  path text not null,
  -- Null when whatever comes under this path is new.
  version text,
  identity text,
  change_time float8,
  -- The version of the marker that let it in.
  marker text,
  -- Set while it is absent.
  forget_time timestamptz,
  primary key (timer_key, digest)
);
