create schema if not exists examples;

create table if not exists examples.partner_orders (
  file text,
  order_no text,
  product text not null,
  quantity integer not null check (quantity > 0),
  unit_price numeric(10, 2) not null,
  wanted_by date,
  primary key (file, order_no)
);

-- A workbook that is sent again replaces its orders.
delete from examples.partner_orders where file = :file;
