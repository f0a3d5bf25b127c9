-- One stream into both stores: each van's latest position in HBase, and its speed over time in OpenTSDB.
-- Try it: streamsql preview job.sql --input positions.jsonl

CREATE SOURCE STREAM positions (
  van     STRING,
  sent_at BIGINT,  -- milliseconds since 1970
  gps     ROW<lat DOUBLE, lon DOUBLE>,
  kmh     FLOAT
) WITH (
  type = "dis",
  region = "local",
  channel = "positions",
  encode = "json"
);

-- Rows of one key stay in order, so the table ends with each van's last position.
CREATE SINK STREAM latest (
  van   STRING,
  lat   DOUBLE,
  lon   DOUBLE,
  state STRING
) WITH (
  type = "cloudtable",
  region = "local",
  cluster_id = "main",
  table_name = "vans",
  table_columns = "rowKey,now:lat,now:lon,now:state",
  cell_encoding = "text",
  create_if_not_exist = "true",
  batch_insert_data_num = "100"
);

CREATE SINK STREAM speeds (
  van     STRING,
  sent_at BIGINT,
  kmh     FLOAT
) WITH (
  type = "opentsdb",
  region = "local",
  cluster_id = "main",
  tsdb_metrics = "van.kmh",
  tsdb_timestamps = "${sent_at}",
  tsdb_values = "${kmh}",
  tsdb_tags = "van:${van}",
  batch_insert_data_num = "500"
);

INSERT INTO latest
SELECT van, gps.lat, gps.lon, CASE WHEN kmh < 1 THEN 'parked' ELSE 'moving' END
FROM positions
WHERE gps IS NOT NULL;

INSERT INTO speeds SELECT van, sent_at, kmh FROM positions;
