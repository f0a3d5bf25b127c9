-- Sensor readings from a Kinesis stream into OpenTSDB, as two series for each sensor.
-- Try it: streamsql preview job.sql --input readings.csv

CREATE SOURCE STREAM readings (
  sensor     STRING,
  site       STRING,
  taken_at   TIMESTAMP,
  fahrenheit DOUBLE,
  humidity   FLOAT
) WITH (
  type = "dis",
  region = "local",
  channel = "readings",
  encode = "json"
);

CREATE SINK STREAM climate (
  sensor   STRING,
  site     STRING,
  taken_at BIGINT,
  celsius  DOUBLE,
  humidity FLOAT
) WITH (
  type = "opentsdb",
  region = "local",
  cluster_id = "main",
  -- The lists pair up by position. A NULL value gives no point.
  tsdb_metrics = "climate.celsius; climate.humidity",
  tsdb_values = "${celsius}; ${humidity}",
  tsdb_timestamps = "${taken_at}",
  tsdb_tags = "site:${site},sensor:${sensor}",
  batch_insert_data_num = "500"
);

INSERT INTO climate
SELECT sensor, REPLACE(LOWER(site), ' ', '-'), UNIX_TIMESTAMP(taken_at), ROUND((fahrenheit - 32) / 1.8, 1), humidity
FROM readings
WHERE fahrenheit > -100;  -- A sensor that has lost its probe reports -999.
