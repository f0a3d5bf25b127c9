-- The job that `npm start` runs, and that the repository's serverless.yml deploys.

-- Scanned once when it is deployed, and again by `serverless streamsql scan --stream cars`.
CREATE SOURCE STREAM cars (
  plate      STRING,
  owner      STRING,
  age        INT,
  speed      INT,
  miles      INT,
  checked_at BIGINT  -- seconds since 1970
) WITH (
  type = "cloudtable",
  region = "local",
  cluster_id = "demo",
  table_name = "cars",
  table_columns = "rowKey,info:owner,info:age,drive:speed,drive:miles,drive:checked_at"
);

-- A table for each age. The empty entry keeps the age out of the cells.
CREATE SINK STREAM fast_cars (
  plate STRING,
  owner STRING,
  age   INT,
  speed INT
) WITH (
  type = "cloudtable",
  region = "local",
  cluster_id = "demo",
  table_name = "fast_cars_aged_${age}",
  table_columns = "rowKey,info:owner,,drive:speed",
  create_if_not_exist = "true",
  batch_insert_data_num = "100"
);

CREATE SINK STREAM mileage (
  plate      STRING,
  miles      INT,
  checked_at BIGINT
) WITH (
  type = "opentsdb",
  region = "local",
  cluster_id = "demo",
  tsdb_metrics = "car.miles",
  tsdb_timestamps = "${checked_at}",
  tsdb_values = "${miles}",
  tsdb_tags = "plate:${plate}",
  batch_insert_data_num = "500"
);

-- No INSERT feeds this sink, so it has a stream of its own: `serverless streamsql send --stream weather`.
CREATE SINK STREAM weather (
  taken_at    BIGINT,
  city        STRING,
  temperature FLOAT,
  humidity    FLOAT
) WITH (
  type = "opentsdb",
  region = "local",
  cluster_id = "demo",
  tsdb_metrics = "weather",
  tsdb_timestamps = "${taken_at}",
  tsdb_values = "${temperature}; ${humidity}",
  tsdb_tags = "city:${city},reading:temperature; city:${city},reading:humidity",
  batch_insert_data_num = "500"
);

INSERT INTO fast_cars SELECT plate, owner, age, speed FROM cars WHERE speed > 100;

INSERT INTO mileage SELECT plate, miles, checked_at FROM cars;
