import { StoreError } from '../errors.ts';
import type { RecordPort } from '../runtime/ports.ts';
import { type AwsConfig, awsError, clientConfig, faultOf, once } from './client.ts';

/** `stream` is a name or an ARN. */
export function kinesisRecords(stream: string, config: AwsConfig = {}): RecordPort {
  const subject = `Kinesis stream ${stream}`;
  const target = stream.startsWith('arn:') ? { StreamARN: stream } : { StreamName: stream };
  const connect = once(async () => {
    const { KinesisClient, PutRecordsCommand } = await import('./sdk/kinesis.ts');
    // The write queue retries, and knows what must stay in order.
    return {
      client: new KinesisClient({ ...(await clientConfig(config)), maxAttempts: 1 }),
      PutRecordsCommand,
    };
  });
  return {
    async put(records, abortSignal) {
      const { client, PutRecordsCommand } = await connect();
      const Records = records.map(({ partitionKey, data }) => ({ PartitionKey: partitionKey, Data: data }));
      const reply = await client
        .send(new PutRecordsCommand({ ...target, Records }), { abortSignal })
        .catch((error) => {
          throw awsError(subject, error);
        });
      return records.map((_, index) => {
        const { SequenceNumber, ErrorCode = 'no result', ErrorMessage } = reply.Records?.[index] ?? {};
        return SequenceNumber
          ? null
          : new StoreError(faultOf(ErrorCode), `${subject}: ${ErrorMessage ?? ErrorCode}`);
      });
    },
  };
}
