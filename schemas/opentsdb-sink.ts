import type { FromSchema } from 'json-schema-to-ts';
import { batchSize, clusterId, region } from './common.ts';

export const opentsdbSinkSchema = {
  title: 'OpenTSDB sink',
  description:
    'Writes data points to the OpenTSDB of CloudTable or MRS. A row gives one point for each entry of ' +
    '`tsdb_values`. Each of the other three lists has one entry for all points, or one for each.',
  type: 'object',
  properties: {
    type: { const: 'opentsdb', description: 'Chooses this connector.' },
    region,
    // The dialect's own syntax sketch leaves the address that is not used empty.
    cluster_id: {
      type: 'string',
      description: `${clusterId.description} Give this or \`tsdb_link_address\`.`,
    },
    tsdb_link_address: {
      type: 'string',
      description: 'Where the server is: `http://host:port`, `https://host:port`, or `host:port` for HTTP.',
      examples: ['https://tsd.internal:4242'],
    },
    tsdb_metrics: {
      type: 'string',
      minLength: 1,
      description: 'Metric names, separated by `;`. They may hold `${column}`.',
      examples: ['weather', 'cpu.${kind}'],
    },
    tsdb_timestamps: {
      type: 'string',
      minLength: 1,
      description: 'Each entry is the `${column}` of a LONG, INT, SHORT or STRING column. Separated by `;`.',
      examples: ['${taken_at}'],
    },
    tsdb_values: {
      type: 'string',
      minLength: 1,
      description:
        'Each entry is a number, or the `${column}` of a SHORT, INT, LONG, FLOAT, DOUBLE or STRING column. ' +
        'Separated by `;`. A NULL gives no point.',
      examples: ['${low}; ${high}'],
    },
    tsdb_tags: {
      type: 'string',
      minLength: 1,
      description:
        'Tag sets, separated by `;`. A set is 1 to 8 `key:value` pairs, separated by `,`. ' +
        'Keys and values may hold `${column}`.',
      examples: ['site:${site},end:low; site:${site},end:high'],
    },
    batch_insert_data_num: {
      ...batchSize(8, 65536),
      description: 'The most points in one request to the store.',
    },
    tsdb_names: {
      type: 'string',
      enum: ['strict', 'escape', 'raw'],
      default: 'strict',
      description:
        'What to do with a metric or tag that OpenTSDB would refuse or corrupt: `strict` parks the row, ' +
        '`escape` rewrites the name reversibly, and `raw` sends it as it is, for compatible receivers.',
    },
    tsdb_timestamp_unit: {
      type: 'string',
      enum: ['auto', 's', 'ms', 'us', 'ns'],
      default: 'auto',
      description:
        'What the timestamps count. `auto` tells seconds from milliseconds by size, as the server does. ' +
        '`us` and `ns` are cut to milliseconds. A timestamp that does not fit the unit parks its row.',
    },
    tsdb_ca: {
      type: 'string',
      minLength: 1,
      description:
        'The private CA that HTTPS should trust, in PEM form: `secretsmanager:ID`, `ssm:NAME`, `env:NAME` ' +
        'or `file:PATH`.',
      examples: ['ssm:/metrics/ca'],
    },
    tsdb_verify_certificate: {
      type: 'boolean',
      default: true,
      description:
        '`false` accepts any HTTPS certificate, so that anyone on the path can pose as the server.',
    },
  },
  required: ['type', 'region', 'tsdb_metrics', 'tsdb_timestamps', 'tsdb_values', 'tsdb_tags'],
} as const;

export type OpenTsdbOptions = FromSchema<typeof opentsdbSinkSchema>;
