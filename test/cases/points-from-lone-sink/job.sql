CREATE SINK STREAM tanks (
  taken_at LONG, /* seconds */
  level FLOAT, /** metres **/
  pumps INT, // running now
  site STRING -- where
) WITH (
  type = "opentsdb",
  region = "",
  tsdb_link_address = "https://tsd.invalid:4242", // a // inside a string is no comment
  tsdb_metrics = "tank",
  tsdb_timestamps = "${taken_at}",
  tsdb_values = "${level}; ${pumps}",
  tsdb_tags = "site:${site},what:level; site:${site},what:pumps",
  batch_insert_data_num = ""
)
