-- batchwright.rateLimit. Times are milliseconds since 1970 by this server's clock, the only one that all workers share.

-- A key that is in use. Its row is the lock under which its permits are given out.
create table rate_limit (
  -- A hash, since a key may be made of a secret.
  key text primary key,
  -- No call begins before this, as an error's retryAfter has asked.
  hold_time double precision not null default 0,
  -- From then on nothing of the key bears on any call, and it may be deleted.
  forget_time double precision not null default 0
);

-- The permits of one running step or partition. Until it says what became of them, they count as calls that begin at
-- the last moment at which they may. So the limit holds whether it is slow, frozen or killed.
create table rate_limit_lease (
  key text not null references rate_limit on delete cascade,
  holder text not null,
  -- Of the holder's last request.
  serial bigint not null,
  limit_calls integer not null,
  limit_period double precision not null,
  permits integer not null,
  expire_time double precision not null,
  -- Its place in the order of turns: the calls that it has made, counted from where the others stood when it came.
  served bigint not null,
  -- The permits that it asked for and did not get.
  unmet integer not null,
  primary key (key, holder)
);

-- Calls that began no later than begin_time.
create table rate_limit_call (
  key text not null references rate_limit on delete cascade,
  begin_time double precision not null,
  calls bigint not null,
  forget_time double precision not null
);
create index rate_limit_call_key on rate_limit_call (key);

-- The limits that bind a key: that of each holder, which outlasts its lease so that a short freeze does not lift it.
create function rate_limits_in_force(_key text, _now double precision)
returns table (calls integer, period double precision) language sql stable set search_path from current as $$
  select distinct limit_calls, limit_period from rate_limit_lease where key = _key and expire_time + 5000 > _now
$$;

-- Records calls by how long ago they began, and forgets what no longer counts.
create function record_limited_calls(_key text, _now double precision, _ages double precision[], _counts integer[])
returns void language plpgsql set search_path from current as $$
declare
  _periods double precision[] := array(select period from rate_limits_in_force(_key, _now) order by 1);
  _longest double precision := _periods[cardinality(_periods)];
begin
  insert into rate_limit_call (key, begin_time, calls, forget_time)
  select _key, _now - age, calls, _now - age + _longest from unnest(_ages, _counts) as made (age, calls);
  delete from rate_limit_call where key = _key and forget_time <= _now;
  delete from rate_limit_lease where key = _key and expire_time + greatest(limit_period, _longest, 5000) <= _now;

  -- Merging keeps a long period as cheap as a short one. It makes a call count longer by at most 1% of a period.
  if (select count(*) from rate_limit_call where key = _key) > 100 * (cardinality(_periods) + 1) then
    with old as (delete from rate_limit_call where key = _key returning *)
    insert into rate_limit_call (key, begin_time, calls, forget_time)
    select _key, max(begin_time), sum(calls), max(forget_time)
    from old, lateral (
      select coalesce(min(period), forget_time - begin_time) as period
      from unnest(_periods) as period where begin_time + period > _now
    ) shortest
    group by round(period), floor(begin_time / (greatest(round(period), 1) / 100));
  end if;
end $$;

-- How many permits are free now, and at each time within the horizon at which more become free.
create function free_permits(_key text, _now double precision, _horizon double precision)
returns table (delay double precision, free bigint) language sql stable set search_path from current as $$
  with counted as (
    select l.calls as most, l.period, taken.calls, greatest(taken.begin_time + l.period - _now, 0) as delay
    from rate_limits_in_force(_key, _now) l, (
      select begin_time, calls from rate_limit_call where key = _key
      union all
      -- A lease that has not expired may be renewed, so no time can be told at which its permits are free.
      select case when expire_time > _now then 'infinity' else expire_time end, permits from rate_limit_lease where key = _key
    ) taken
  ), for_each_limit as (
    select moment.delay, c.most - coalesce(sum(c.calls) filter (where c.delay > moment.delay), 0) as free
    from (select delay from counted where delay <= _horizon union select 0) moment, counted c
    group by moment.delay, c.most, c.period
  )
  select delay, greatest(min(free), 0)::bigint from for_each_limit group by delay
$$;

-- How many of the free permits a holder may have. Those who wait and have had fewer catch up first. The rest is split
-- evenly, and what the others do not want is not kept from it.
create function fair_share(_key text, _holder text, _now double precision, _free bigint)
returns bigint language sql stable set search_path from current as $$
  with rival as (
    select other.unmet, (own.served + own.permits) - (other.served + other.permits) as behind
    from rate_limit_lease own join rate_limit_lease other using (key)
    where key = _key and own.holder = _holder and other.holder <> _holder and other.unmet > 0 and other.expire_time > _now
  ), total as (
    select count(*) as rivals, coalesce(sum(unmet), 0) as unmet, -max(behind) as own_arrears,
      greatest(_free - coalesce(sum(least(unmet, greatest(behind, 0))), 0), 0) as rest
    from rival
  )
  select greatest(ceil(rest / (rivals + 1)), _free - unmet, least(rest, own_arrears))::bigint from total
$$;

-- A holder reports its calls, renews the permits that it keeps, and asks for more. It is one statement, so the key is
-- never locked while a process is waited for. A holder that leaves has a lease of 0.
-- Until the tables are analysed, the planner takes them for large, and would spend half a second compiling each call.
create function exchange_permits(
  _key text, _holder text, _serial bigint, _calls integer, _period double precision, _ages double precision[],
  _counts integer[], _kept integer, _wanted integer, _lease double precision, _horizon double precision
) returns json language plpgsql set search_path from current set jit = off as $$
declare
  _now double precision;
  _hold double precision;
  _front bigint;
  _delays double precision[];
  _free bigint[];
  _granted integer := 0;
begin
  insert into rate_limit as r (key) values (_key) on conflict (key) do update set hold_time = r.hold_time
  returning hold_time into _hold;
  _now := extract(epoch from clock_timestamp()) * 1000;

  -- One that has used little is owed at most one period's calls.
  select max(served + permits) into _front from rate_limit_lease where key = _key and holder <> _holder and expire_time > _now;
  insert into rate_limit_lease as l (key, holder, serial, limit_calls, limit_period, permits, expire_time, served, unmet)
  values (_key, _holder, _serial, _calls, _period, _kept, _now + _lease, coalesce(_front, 0), 0)
  on conflict (key, holder) do update
  set serial = _serial, permits = _kept, expire_time = _now + _lease,
    served = greatest(l.served + (select coalesce(sum(calls), 0) from unnest(_counts) as calls), _front - _calls)
  where l.serial < _serial;
  -- The request is from a broken connection, and a later one has overtaken it.
  if not found then return null; end if;

  perform record_limited_calls(_key, _now, _ages, _counts);
  update rate_limit
  set forget_time = greatest(forget_time, _now + _lease + (select max(period) from rate_limits_in_force(_key, _now)))
  where key = _key;

  if _wanted > 0 and _hold <= _now then
    select array_agg(delay order by delay), array_agg(free order by delay) into _delays, _free
    from free_permits(_key, _now, _horizon);
    _granted := least(_wanted, fair_share(_key, _holder, _now, _free[cardinality(_free)]));
  end if;
  update rate_limit_lease set permits = _kept + _granted, unmet = _wanted - _granted where key = _key and holder = _holder;
  if _lease = 0 and _kept = 0 then delete from rate_limit_lease where key = _key and holder = _holder; end if;

  return json_build_object(
    'hold', greatest(_hold - _now, 0),
    'permits', array(
      select json_build_object('delay', delay, 'count', count) from (
        select delay, least(free, _granted) - lag(least(free, _granted), 1, 0::bigint) over (order by delay) as count
        from unnest(_delays, _free) as moment (delay, free)
      ) steps where count > 0 order by delay),
    'otherLimit', (
      select json_build_object('calls', limit_calls, 'period', limit_period) from rate_limit_lease
      where key = _key and expire_time > _now and (limit_calls, limit_period) <> (_calls, _period) limit 1));
end $$;
