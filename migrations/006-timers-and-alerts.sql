-- The cron timers that were stored before the rules of cron's dialects were applied. The first worker to start works out
-- their next times again, and tells the operator of each one whose meaning has changed or is in doubt.
create table timer_to_review (
  timer_key bigint primary key references timer on delete cascade
);
insert into timer_to_review select key from timer where ended is null and definition::text like '%"cron"%';
