CREATE SOURCE STREAM bikes (id STRING, km INT, id INT) WITH (type = "dis", region = "r", channel = "in", encode = "json")
  TIMESTAMP BY km.rowtime;
CREATE SOURCE STREAM cars (id STRING, km INT) WITH (type = "dis", region = "r", channel = "loop", encode = "json")
  TIMESTAMP BY proctime.proctime SET WATERMARK (ROWS 0, INTERVAL 1 MONTH);
CREATE SINK STREAM far (id STRING, km INT) WITH (type = "dis", region = "r", channel = "loop", encode = "json");
CREATE TEMP STREAM twice (id STRING);
CREATE TEMP STREAM twice (id STRING);
CREATE TEMP STREAM dry (id STRING, km INT);

INSERT INTO far SELECT * FROM cars;
INSERT INTO far SELECT id km FROM dry;
INSERT INTO far SELECT id, km, 1 FROM dry;
INSERT INTO cars SELECT * FROM far;
INSERT INTO fra SELECT c.* FROM cars;
INSERT INTO far SELECT * FROM {{table}};
