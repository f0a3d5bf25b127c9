import type { FromSchema } from 'json-schema-to-ts';
import { credential, region } from './common.ts';

const shared = {
  type: { const: 'dis', description: 'Selects this connector.' },
  region,
  channel: {
    type: 'string',
    minLength: 1,
    description: 'Names the stream. Sources and sinks with one channel share one Kinesis stream.',
  },
  existing_stream: {
    type: 'string',
    minLength: 1,
    description: 'The name or ARN of a Kinesis stream that already exists. The stack then creates none.',
  },
  ak: credential,
  sk: credential,
  encode: { type: 'string', enum: ['csv', 'json'], description: 'How a row is laid out in a record.' },
  field_delimiter: {
    type: 'string',
    description: 'The text between two fields. Required for `csv`.',
    examples: [',', '\\t'],
  },
  quote: {
    type: 'string',
    description:
      'For `csv`: the character around a field that holds a delimiter or a line break. ' +
      'A double quote unless set; empty for none.',
  },
  json_config: {
    type: 'string',
    description:
      'For `json`: `column=dotted.path` pairs split by `;`. The path `$` is the whole message. ' +
      'A column that is not listed goes by its own name.',
    examples: ['id=device.id; celsius=reading.value'],
  },
} as const;

const required = ['type', 'region', 'channel', 'encode'] as const;

const alwaysCheckpointed = 'Accepted, with no effect: Lambda always keeps its place in the stream.';

export const disSourceSchema = {
  title: 'DIS source',
  description: 'Reads rows from a Kinesis stream.',
  type: 'object',
  properties: {
    ...shared,
    start_time: {
      type: 'string',
      description:
        "Reading starts here, on the clock of the job's time zone. Without it, it starts at the oldest record.",
      examples: ['2026-03-01 08:00:00'],
    },
    offset: { type: 'integer', description: 'Only 0, the oldest record, has a counterpart in Kinesis.' },
    partition_count: { type: 'string', description: 'Accepted, with no effect: every shard is read.' },
    partition_range: { type: 'string', description: 'Gives a warning: every shard is read.' },
    enable_checkpoint: { type: 'boolean', description: alwaysCheckpointed },
    checkpoint_app_name: { type: 'string', description: alwaysCheckpointed },
    checkpoint_interval: { type: 'string', description: alwaysCheckpointed },
  },
  required,
  additionalProperties: false,
} as const;

export const disSinkSchema = {
  title: 'DIS sink',
  description: 'Writes rows to a Kinesis stream, one plain record a row.',
  type: 'object',
  properties: {
    ...shared,
    partition_key: {
      type: 'string',
      description:
        'Columns split by commas. Rows with equal values in them reach one shard, in order. ' +
        'Without it, rows are spread over all shards, in any order.',
    },
    enable_output_null: {
      type: 'boolean',
      default: true,
      description: 'For `json`: whether a NULL column is written as `null` or left out.',
    },
    pack_rows: {
      type: 'boolean',
      default: false,
      description:
        'Puts many rows in a record, one a line. Cheaper and faster, if every reader of the stream splits lines.',
    },
  },
  required,
  additionalProperties: false,
} as const;

export type DisSourceOptions = FromSchema<typeof disSourceSchema>;
export type DisSinkOptions = FromSchema<typeof disSinkSchema>;
