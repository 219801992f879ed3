-- What an execution keeps so that its result can be trusted: its warnings, and what a successor needs in order to end
-- as an undisturbed run would.

-- See context.warn.
create table execution_warning (
  execution_id bigint not null references job_execution on delete cascade,
  number integer not null,
  -- Null for a warning about the job as a whole.
  step_name text,
  -- Digests of the step with the code, and of all that makes two warnings equal.
  kind text not null,
  digest text not null,
  entry json not null,
  primary key (execution_id, number)
);

-- Keeps a warning, unless an equal one is there. The first that is past a limit leaves the notice in its place.
create function add_warning(
  _execution_id bigint, _step_name text, _kind text, _digest text, _entry json,
  _most_of_kind integer, _most integer, _notice json
) returns void language plpgsql set search_path from current as $$
declare
  _kept record;
begin
  -- Partitions warn from several processes at once.
  perform from execution_detail where execution_id = _execution_id for no key update;
  if not found then return; end if;
  select count(*) as total, count(*) filter (where kind = _kind) as of_kind,
    count(*) filter (where digest = _digest) as equal, count(*) filter (where kind = 'notice') as notices
  into _kept from execution_warning where execution_id = _execution_id;
  if _kept.equal > 0 then return; end if;
  if _kept.of_kind < _most_of_kind and _kept.total - _kept.notices < _most then
    insert into execution_warning values (_execution_id, _kept.total + 1, _step_name, _kind, _digest, _entry);
  elsif _kept.notices = 0 then
    insert into execution_warning values (_execution_id, _kept.total + 1, _step_name, 'notice', 'notice', _notice);
  end if;
end $$;

-- What a step holds in memory besides its checkpoint, such as its count of retries. A row is written in a chunk's
-- transaction, and only when this has changed. It counts once the step's commit count has reached "chunk".
create table step_carry (
  step_execution_id bigint not null references step_execution on delete cascade,
  chunk bigint not null,
  state json not null,
  primary key (step_execution_id, chunk)
);

-- The job's exit status as a step or a decision left it. For a decision, that is its answer.
create table element_end (
  execution_id bigint not null references job_execution on delete cascade,
  element_id text not null,
  job_exit_status text not null,
  primary key (execution_id, element_id)
);

-- Messages now stay until their step has ended for good, so that a successor's analyzer hears them too. They are kept
-- under the plan's id and the partition's number, which all attempts share.
alter table partition_message add column handled boolean not null default false, alter column number type bigint;
create index partition_message_waiting on partition_message (step_execution_id, handled, id);
