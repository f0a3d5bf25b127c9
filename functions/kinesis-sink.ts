import { kinesisConnector } from '../lib/connectors/kinesis/sink.ts';
import type { FunctionConfig } from '../lib/deployment/contract.ts';
import { awsPublisherPorts } from './shared/ports.ts';
import { type SinkHandler, sinkHandler } from './shared/sink-handler.ts';

export function createHandler(config: FunctionConfig): SinkHandler {
  return sinkHandler(config, kinesisConnector, awsPublisherPorts());
}
