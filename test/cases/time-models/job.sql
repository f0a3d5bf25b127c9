CREATE SOURCE STREAM clicks (page STRING, seen_at BIGINT) WITH (type = "dis", region = "r", channel = "in", encode = "json")
  TIMESTAMP BY proctime.proctime, seen_at.rowtime
  SET WATERMARK (RANGE interval 10 second, interval 20 second);
CREATE SINK STREAM plain (page STRING, seen_at BIGINT) WITH (type = "dis", region = "r", channel = "a", encode = "json");
CREATE SINK STREAM stamped (page STRING, seen_at BIGINT, arrived TIMESTAMP) WITH (type = "dis", region = "r", channel = "b", encode = "json");
CREATE SINK STREAM clock (local STRING) WITH (type = "dis", region = "r", channel = "c", encode = "json");

INSERT INTO plain SELECT * FROM clicks;
INSERT INTO stamped SELECT * FROM clicks;
INSERT INTO clock SELECT CAST(proctime AS STRING) FROM clicks;
