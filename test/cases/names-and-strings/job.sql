CREATE SOURCE STREAM source (
  `from` STRING, `a ``b` INT, count INT, day INT, time INT, timestamp INT, end INT, order INT, type INT, 城市 STRING
) WITH ('type' = 'dis', region = "r", channel = "in", encode = "json");

CREATE SINK STREAM sink (quoted STRING, total INT, doubled STRING, escaped STRING, raw STRING, marks STRING)
WITH (type = "dis", region = "r", channel = "out", encode = "json");

INSERT INTO sink SELECT
  `from` || 城市,
  `a ``b` + count + day + time + timestamp + CASE WHEN order > 0 THEN end END + type,
  'it''s',
  "\u0041\101\"\\\d",
  'a\n',
  "; -- /* //"
FROM source
