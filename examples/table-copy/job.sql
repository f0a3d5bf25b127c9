-- Copies the shipped orders of one HBase table into another, with each order's total.
-- Try it, with a file in place of the table: streamsql preview job.sql --input orders.jsonl

CREATE SOURCE STREAM orders (
  id       STRING,
  customer STRING,
  status   STRING,
  quantity INT,
  price    DECIMAL(10, 2)
) WITH (
  type = "cloudtable",
  region = "local",
  cluster_id = "main",
  table_name = "orders",
  table_columns = "rowKey,info:customer,info:status,line:quantity,line:price"
);

CREATE SINK STREAM shipped (
  id       STRING,
  customer STRING,
  total    DECIMAL(14, 2)
) WITH (
  type = "cloudtable",
  region = "local",
  cluster_id = "main",
  table_name = "shipped_orders",
  table_columns = "rowKey,info:customer,info:total",
  create_if_not_exist = "true",
  batch_insert_data_num = "100"
);

INSERT INTO shipped
SELECT id, customer, quantity * price FROM orders WHERE status = 'shipped';
