CREATE SOURCE STREAM bikes (id STRING, rider STRING, km INT) WITH (
  type = "cloudtable",
  regoin = "r",
  cluster_id = "c",
  table_name = "",
  table_columns = "rowKey,\u0072ider",
  cell_encoding = "txet"
);
CREATE SINK STREAM copies (id STRING, km INT) WITH (
  type = "cloudtable", region = "r", cluster_id = "c", cluster_id = "d",
  table_name = "km_${kms}_${id",
  table_columns = "a:id,a:km",
  create_if_not_exist = "yes",
  batch_insert_data_num = "101"
);
CREATE SINK STREAM points (at LONG, ok BOOLEAN, km INT, id STRING) WITH (
  type = "opentsdb", region = "r", cluster_id = "c",
  tsdb_metrics = "a; b; c_$ {id}",
  tsdb_timestamps = "1772366400",
  tsdb_values = "${ok}; ${km}",
  tsdb_tags = "bike"
);
CREATE SINK STREAM lost (id STRING) WITH (region = "r");
CREATE SINK STREAM near (id STRING) WITH (type = "opentsbd");
