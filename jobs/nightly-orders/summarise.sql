delete from examples.daily_sales where day = :day;

insert into examples.daily_sales (day, product, orders, revenue)
select day, product, count(*), sum(quantity * unit_price)
from examples.orders
where day = :day
group by day, product;
