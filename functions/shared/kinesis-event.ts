import type { KinesisStreamRecord } from 'aws-lambda';
import type { FunctionConfig } from '../../lib/deployment/contract.ts';
import { StreamSqlError } from '../../lib/errors.ts';
import { recordReader } from '../../lib/formats/record-reader.ts';
import { inputsOf } from '../../lib/plan/topology.ts';
import type { Parcel } from '../../lib/runtime/pump.ts';

export interface RecordParcel extends Parcel {
  /** How many of the event's records are finished once this parcel is. */
  finishes: number;
}

/** The job's streams that a Kinesis stream carries to this function. */
export function inputsOn({ reads }: FunctionConfig, streamArn: string): string[] {
  const arn = streamArn.replace(/\/consumer\/.*/, '');
  const named = (stream: string): FunctionConfig['reads'][number] | undefined =>
    reads.find(({ variable }) => process.env[variable] === stream);
  // A hand-made event may name any stream. On Lambda, another name is a mapping that a deploy is removing.
  const only = reads.length === 1 && !process.env.AWS_LAMBDA_RUNTIME_API ? reads[0] : undefined;
  return (only ?? named(arn) ?? named(arn.slice(arn.lastIndexOf('/') + 1)))?.inputs ?? [];
}

export function arrivalOf({ kinesis }: KinesisStreamRecord): number {
  return Math.round(kinesis.approximateArrivalTimestamp * 1000) || Date.now();
}

/** Unpacks records one at a time, as the pump asks for them. */
export function eventReader(
  config: FunctionConfig,
): (records: KinesisStreamRecord[]) => Generator<RecordParcel> {
  const { plan } = config;
  const readers = inputsOf(plan).map((stream) => ({
    name: stream.name,
    read: recordReader(stream, plan.timeZone),
  }));
  return function* (records) {
    // One event comes from one shard of one stream.
    const { eventSourceARN = '', eventID = '' } = records[0] ?? {};
    const inputs = inputsOn(config, eventSourceARN);
    const reading = readers.filter(({ name }) => inputs.includes(name));
    if (reading.length === 0)
      throw new StreamSqlError(`${config.name} does not read the stream "${eventSourceARN}".`);
    const shard = eventID.split(':')[0] ?? '';
    for (const [index, record] of records.entries()) {
      const { data, sequenceNumber } = record.kinesis;
      const unread = {
        data: Buffer.from(data, 'base64'),
        shard,
        sequenceNumber,
        arrivalMs: arrivalOf(record),
      };
      for (const reader of reading) {
        yield { batch: reader.read(unread), finishes: reader === reading.at(-1) ? index + 1 : index };
      }
    }
  };
}
