-- In a SQL_ASCII database left() counts bytes, so it can cut an alert's message within a character. Postgres then refuses
-- to send that row, and no alert can be listed or delivered.

create function without_cut_character(_message text) returns text language sql immutable as $$
  select regexp_replace(_message, E'([\\xC0-\\xDF]|[\\xE0-\\xEF][\\x80-\\xBF]?|[\\xF0-\\xF7][\\x80-\\xBF]{0,2})([.]?)$', E'\\2')
$$;

create function mend_alert_message() returns trigger language plpgsql set search_path from current as $$
begin
  new.message := without_cut_character(new.message);
  return new;
end $$;
create trigger mend_message before insert on alert for each row
  when (getdatabaseencoding() = 'SQL_ASCII') execute function mend_alert_message();

update alert set message = without_cut_character(message)
where getdatabaseencoding() = 'SQL_ASCII' and message <> without_cut_character(message);
