CREATE SINK STREAM cars（编号 STRING，速度 INT）
WITH （type ＝ “dis”，region = ‘r’, channel = "c”,
  encode = "json"）；
