-- job.state. No row holds the whole of it: each holds what one attempt, listener or decider changed, so that it commits
-- and is taken back with that work, and the flows of a split never write the same row.

alter table step_execution
  add column job_state text,
  -- The whole state as this step's partitions read it, kept only until the step ends.
  add column partitions_job_state text;

-- A job's listeners have rows here too, with no exit status.
alter table element_end add column job_state text, alter column job_exit_status drop not null;

drop function save_checkpoint(bigint, integer, text, text, text, json, json, json, json, bigint);
create function save_checkpoint(
  _id bigint, _epoch integer, _reader text, _writer text, _user_data text, _metrics json, _progress json, _pending json,
  _receipts json, _saves bigint, _job_state text
) returns text language plpgsql set search_path from current as $$
declare
  _status text;
begin
  update step_execution
  set advanced = advanced or reader_checkpoint is distinct from _reader,
    reader_checkpoint = _reader, writer_checkpoint = _writer, user_data = _user_data, job_state = _job_state,
    metrics = _metrics, progress = coalesce(_progress, progress), pending = _pending, receipts = _receipts,
    saves = saves + 1
  where id = _id and epoch = _epoch and saves = _saves
  returning batch_status into _status;
  if found then return _status; end if;
  perform assert_step_owner(_id, _epoch);
  raise exception 'the stored checkpoint is not the one that was last saved' using errcode = 'BW002';
end $$;
