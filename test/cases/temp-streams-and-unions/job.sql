-- Streams may be declared after the queries that use them.
INSERT INTO readings SELECT id, (fahrenheit - 32) / 1.8 FROM us
UNION ALL (SELECT eu.* FROM eu);
INSERT INTO hot SELECT id, 'hot' FROM readings WHERE celsius > 30;
INSERT INTO hot SELECT id, 'cold' AS label FROM readings r WHERE r.celsius < 0;
INSERT INTO ids SELECT id FROM eu;

CREATE SOURCE STREAM us (id STRING, fahrenheit DOUBLE) WITH (type = "dis", region = "r", channel = "us", encode = "json");
CREATE SOURCE STREAM eu (id STRING, celsius DOUBLE) WITH (type = "dis", region = "r", channel = "eu", encode = "json");
CREATE TEMP STREAM readings (id STRING, celsius DOUBLE);
CREATE SINK STREAM hot (id STRING, label STRING) WITH (type = "dis", region = "r", channel = "hot", encode = "csv", field_delimiter = ";");
CREATE SINK STREAM ids (id STRING) WITH (type = "dis", region = "r", channel = "ids", encode = "json");
