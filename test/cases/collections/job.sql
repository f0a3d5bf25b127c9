CREATE SOURCE STREAM orders (
  items ARRAY[ROW<sku STRING, price DECIMAL(6, 2)>],
  labels MAP<STRING, ARRAY<INT>>,
  buyer ROW<name STRING, home ROW<city STRING>>
) WITH (type = "dis", region = "r", channel = "in", encode = "json");
CREATE SINK STREAM firsts (price DECIMAL(6, 2), label INT, city STRING, pair ARRAY[STRING])
WITH (type = "dis", region = "r", channel = "out", encode = "json");

INSERT INTO firsts
SELECT items[1].price, labels['a'][2], o.buyer.home.city, ARRAY[buyer.name, items[1].sku] FROM orders o;
