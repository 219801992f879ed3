-- What keeps a step exactly once when a database loses work that it had committed.

alter table step_execution
  -- How often this attempt has saved. A replica that lagged has a lower count than the attempt remembers.
  add column saves bigint not null default 0,
  -- What shows whether datasources and UNLOGGED tables still have the attempt's rows.
  add column receipts json;

-- Takes the place of the function with eight arguments, which stays for the workers of format 3.
create function save_checkpoint(
  _id bigint, _epoch integer, _reader text, _writer text, _user_data text, _metrics json, _progress json, _pending json,
  _receipts json, _saves bigint
) returns text language plpgsql set search_path from current as $$
declare
  _status text;
begin
  update step_execution
  set advanced = advanced or reader_checkpoint is distinct from _reader,
    reader_checkpoint = _reader, writer_checkpoint = _writer, user_data = _user_data,
    metrics = _metrics, progress = coalesce(_progress, progress), pending = _pending, receipts = _receipts,
    saves = saves + 1
  where id = _id and epoch = _epoch and saves = _saves
  returning batch_status into _status;
  if found then return _status; end if;
  perform assert_step_owner(_id, _epoch);
  raise exception 'the stored checkpoint is not the one that was last saved' using errcode = 'BW002';
end $$;

-- The right to end a connection belongs to the login role, which "alter role ... set role" exchanges for another.
alter function end_connections set role = none;
