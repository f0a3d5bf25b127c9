CREATE SOURCE STREAM bikes (
  id STRING
  km INTT,
  price DECIMAL(50, 2),
) WITH (
  type = "dis",
  region = "r,
  channel = "in" encode = json
)
CREATE SINK STREAM far (id STRING, km INT) WITH (type = "dis", region = "r", channel = "o", encode = "json");
CREATE SNIK STREAM near (id STRING);
INSERT INTO near SELECT id FROM bikes;
INSERT INTO far SELECT id, km FORM bikes;
INSERT INTO far SELECT id, km FROM bikes WEHRE km > 1;
INSERT INTO far SELECT (id || ), kms FROM bikes WHERE id == 'a' AND km IS NUL;
INSERT INTO far SELECT ${id}, km FROM bikes;
/* the end
