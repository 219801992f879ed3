create schema if not exists examples;

create table if not exists examples.orders (
  day date,
  order_no integer,
  product text not null,
  quantity integer not null check (quantity > 0),
  unit_price numeric(10, 2) not null,
  primary key (day, order_no)
);

create table if not exists examples.daily_sales (
  day date,
  product text,
  orders integer not null,
  revenue numeric(14, 2) not null,
  primary key (day, product)
);

-- Running a day again replaces it.
delete from examples.orders where day = :day;
