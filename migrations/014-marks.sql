-- Marks: how far a job has read, from one instance to the next. See context.marks.

-- It names its execution without a foreign key, so that purging keeps it.
create table mark (
  job_xml_name text not null,
  name text not null,
  value text,
  basis text,
  execution_id bigint,
  set_by text,
  update_time timestamptz not null default clock_timestamp(),
  primary key (job_xml_name, name)
);

-- An instance's hold on a mark. The mark does not change while it is held, so a restart finds its range as it was.
create table mark_hold (
  instance_id bigint not null references job_instance on delete cascade,
  job_xml_name text not null,
  name text not null,
  step_name text not null,
  -- Those that have taken it, by number, with "step" for the step itself.
  partitions text[] not null default '{}',
  -- Where the mark goes when the job completes. With "has_next" and no value, it stays.
  has_next boolean not null default false,
  next_value text,
  next_basis text,
  -- Whether the step's writer can be given the same items again. Null if it does not say.
  is_idempotent boolean,
  -- Who has taken the mark away since. The instance can then not be restarted.
  lost_to text,
  primary key (instance_id, name)
);
create unique index mark_hold_once on mark_hold (job_xml_name, name) where lost_to is null;

-- A transition can lead a job to COMPLETED past a step that failed. That step's hold stays, and its mark does not move.
create function move_marks() returns trigger language plpgsql set search_path from current as $$
begin
  perform from mark_hold where instance_id = new.instance_id;
  if not found then return null; end if;
  with released as (
    delete from mark_hold h
    where h.instance_id = new.instance_id and h.lost_to is null and 'COMPLETED' = (
      select s.batch_status from job_execution e join step_execution s on s.execution_id = e.id
      where e.instance_id = h.instance_id and s.step_name = h.step_name and s.parent_id is null
      order by s.id desc limit 1)
    returning h.*
  )
  insert into mark (job_xml_name, name, value, basis, execution_id)
  select job_xml_name, name, next_value, next_basis, new.id from released
  where next_value is not null or next_basis is not null
  on conflict (job_xml_name, name) do update
  set value = coalesce(excluded.value, mark.value), basis = excluded.basis, execution_id = excluded.execution_id,
    set_by = null, update_time = excluded.update_time;
  return null;
end $$;
create trigger move_marks after update of batch_status on job_execution
  for each row when (new.batch_status = 'COMPLETED' and old.batch_status <> 'COMPLETED') execute function move_marks();
