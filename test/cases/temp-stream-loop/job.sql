CREATE SINK STREAM out (id STRING) WITH (type = "dis", region = "r", channel = "out", encode = "json");
CREATE TEMP STREAM a (id STRING);
CREATE TEMP STREAM b (id STRING);
CREATE TEMP STREAM idle (id STRING);
INSERT INTO b SELECT * FROM a;
INSERT INTO a SELECT * FROM b;
INSERT INTO out SELECT * FROM b;
