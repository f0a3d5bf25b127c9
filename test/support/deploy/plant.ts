/** A job and settings that use every kind of resource that a stack can have. */

const HBASE = 'type = "cloudtable", region = "r", cluster_id = "plant"';
const DIS = 'type = "dis", region = "r", encode = "json"';
const POINT = 'type = "opentsdb", region = "r", tsdb_timestamps = "${taken}", tsdb_values = "${heat}"';

export const ORDERS_ARN = 'arn:aws:kinesis:us-east-1:123456789012:stream/orders';
export const KEY_ARN = 'arn:aws:kms:us-east-1:123456789012:key/1234abcd-12ab-34cd-56ef-1234567890ab';
export const ODD_NAME = '炉 ${env:HOME} *';
export const CERTIFICATE = '-----BEGIN CERTIFICATE-----\nQ0E=\n-----END CERTIFICATE-----\n';

export const STREAMS = [
  `CREATE SOURCE STREAM ovens (id STRING, taken BIGINT, heat INT)
     WITH (${HBASE}, table_name = "ovens", table_columns = "rowKey,d:taken,d:heat")`,
  `CREATE SOURCE STREAM orders (id STRING)
     WITH (${DIS}, channel = "orders", existing_stream = "${ORDERS_ARN}", start_time = "2025-01-02 03:04:05",
       ak = "AK-IN-THE-JOB", sk = "SK-IN-THE-JOB")`,
  `CREATE SINK STREAM archive (id STRING, heat INT)
     WITH (${HBASE}, table_name = "heat_\${heat}", table_columns = "rowKey,d:heat")`,
  `CREATE SINK STREAM heat (id STRING, taken BIGINT, heat INT)
     WITH (${POINT}, cluster_id = "plant", tsdb_metrics = "heat", tsdb_tags = "oven:\${id}")`,
  `CREATE SINK STREAM alerts (id STRING) WITH (${DIS}, channel = "alerts")`,
  `CREATE SINK STREAM \`${ODD_NAME}\` (taken BIGINT, heat INT)
     WITH (${POINT}, tsdb_link_address = "https://127.0.0.1:4242", tsdb_ca = "file:certs/ca.pem",
       tsdb_metrics = "odd", tsdb_tags = "kind:odd")`,
];

export const INSERTS = [
  'INSERT INTO archive SELECT id, heat FROM ovens',
  'INSERT INTO heat SELECT * FROM ovens WHERE heat > {{least}}',
  'INSERT INTO alerts SELECT id FROM ovens WHERE heat > 300',
  'INSERT INTO alerts SELECT id FROM orders',
];

export const SETTINGS = {
  job: 'job.sql',
  variables: { least: '${param:least, 10}' },
  clusters: {
    plant: {
      hbase: '127.0.0.1:2181',
      opentsdb: 'http://127.0.0.1:4242',
      opentsdbUser: 'writer',
      opentsdbPassword: 'secretsmanager:plant/tsdb',
      opentsdbCa: 'ssm:/plant/ca:3',
    },
  },
  vpc: { securityGroupIds: ['sg-0123abcd'], subnetIds: ['subnet-0123abcd'] },
  scan: { schedule: 'rate(1 hour)', incremental: true, concurrency: 6 },
  alarms: { address: 'ops@example.com' },
  functions: { heat: { memorySize: 512, parallelism: 4 } },
  streams: { alerts: { shards: 2, retentionHours: 48 }, orders: { kmsKeyArn: KEY_ARN } },
  overrides: {
    'AWS::Lambda::Function': { Properties: { EphemeralStorage: { Size: 600 } } },
    StreamSqlTable: { Properties: { SSESpecification: null, DeletionProtectionEnabled: true } },
  },
};

export function plantFiles(streams = STREAMS, inserts = INSERTS) {
  return {
    'job.sql': [...streams, ...inserts].join(';\n'),
    'certs/ca.pem': `${CERTIFICATE}-----BEGIN PRIVATE KEY-----\nS0VZLUlOLVRIRS1GSUxF\n-----END PRIVATE KEY-----\n`,
  };
}
