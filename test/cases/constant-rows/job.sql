CREATE SINK STREAM seeds (name STRING, size BIGINT) WITH (type = "dis", region = "r", channel = "seeds", encode = "json");
INSERT INTO seeds SELECT "one", 1;
INSERT INTO seeds VALUES ('two', 1 + 1), ('none', NULL);
INSERT INTO seeds SELECT 'never', 0 WHERE 1 > 2;
