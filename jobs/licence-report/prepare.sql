create schema if not exists examples;

create table if not exists examples.packages (
  location text primary key,
  name text not null,
  version text,
  licence text not null,
  development boolean not null
);

create or replace view examples.licences as
select
  licence,
  count(*) as packages,
  count(*) filter (where not development) as in_production,
  string_agg(distinct name, ' ' order by name) as names
from examples.packages
group by licence;

truncate examples.packages;
