import { StoreError } from '../errors.ts';
import type { QueuePort } from '../runtime/ports.ts';
import { type AwsConfig, awsError, clientConfig, faultOf, once } from './client.ts';

/** The most that `SendMessageBatch` takes. */
const MESSAGES_PER_CALL = 10;

export function sqsQueue(QueueUrl: string, config: AwsConfig = {}): QueuePort {
  const subject = `SQS queue ${QueueUrl.split('/').at(-1)}`;
  const connect = once(async () => {
    const sdk = await import('./sdk/sqs.ts');
    return {
      sdk,
      client: new sdk.SQSClient({ ...(await clientConfig(config)), useQueueUrlAsEndpoint: false }),
    };
  });
  return {
    async send(bodies, abortSignal) {
      const { sdk, client } = await connect();
      for (let first = 0; first < bodies.length; first += MESSAGES_PER_CALL) {
        const Entries = bodies
          .slice(first, first + MESSAGES_PER_CALL)
          .map((MessageBody, index) => ({ Id: String(index), MessageBody }));
        const command = new sdk.SendMessageBatchCommand({ QueueUrl, Entries });
        const { Failed = [] } = await client.send(command, { abortSignal }).catch((error) => {
          throw awsError(subject, error);
        });
        for (const { Code = '', Message } of Failed)
          throw new StoreError(faultOf(Code), `${subject}: ${Message ?? Code}`);
      }
    },
  };
}
