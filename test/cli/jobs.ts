export const HBASE = 'type = "cloudtable", region = "r", cluster_id = "main"';

export const pointsSink = (name, options = '') => `
  CREATE SINK STREAM ${name} (site STRING, at_s BIGINT, level INT) WITH (
    type = "opentsdb", region = "r", cluster_id = "main", tsdb_metrics = "${name}", tsdb_timestamps = "\${at_s}",
    tsdb_values = "\${level}", tsdb_tags = "site:\${site}" ${options});`;

export const channel = (role, name) => `
  CREATE ${role} STREAM ${name} (site STRING, at_s BIGINT, level INT)
    WITH (type = "dis", region = "r", channel = "${name}", encode = "json");`;

export const readings = (amount) =>
  Array.from({ length: amount }, (_, index) => ({
    site: `s${index % 10}`,
    at_s: 1_600_000_000 + index,
    level: index,
  }));
