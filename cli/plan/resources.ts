// The command does not load the plugin, so a test holds this list to the template that Serverless packages.
import {
  type FunctionPart,
  frameworkIds,
  functionKey,
  partId,
  readerId,
  SHARED_IDS,
  streamId,
} from '../../lib/deployment/names.ts';
import { functionSettings, type Settings, streamSettings } from '../../lib/deployment/settings.ts';
import type { FunctionNode, SinkFunction, Topology } from '../../lib/plan/topology.ts';

export interface Resource {
  logicalId: string;
  type: string;
}

export const ALARM = 'AWS::CloudWatch::Alarm';
const MAPPING = 'AWS::Lambda::EventSourceMapping';
const PART_TYPES: Record<FunctionPart, string> = {
  Role: 'AWS::IAM::Role',
  Queue: 'AWS::SQS::Queue',
  DeadLetters: 'AWS::SQS::Queue',
  QueueMapping: MAPPING,
  SweepRule: 'AWS::Events::Rule',
  SweepPermission: 'AWS::Lambda::Permission',
  ScanRule: 'AWS::Events::Rule',
  ScanPermission: 'AWS::Lambda::Permission',
  LagAlarm: ALARM,
  ParkedAlarm: ALARM,
  DeadLettersAlarm: ALARM,
  StalledAlarm: ALARM,
  ErrorsAlarm: ALARM,
};
const SCAN_PARTS: FunctionPart[] = [
  'Queue',
  'DeadLetters',
  'QueueMapping',
  'SweepRule',
  'SweepPermission',
  'DeadLettersAlarm',
  'StalledAlarm',
  'ErrorsAlarm',
];

/** What the job adds to a service's stack, by type. */
export function resourcesOf(topology: Topology, settings: Settings): Resource[] {
  const { streams, functions } = topology;
  const types = new Map<string, string>([
    [SHARED_IDS.bucket, 'AWS::S3::Bucket'],
    [SHARED_IDS.dashboard, 'AWS::CloudWatch::Dashboard'],
  ]);
  if (functions.some(({ kind }) => kind === 'scan')) types.set(SHARED_IDS.table, 'AWS::DynamoDB::Table');
  if (!settings.alarms.address?.startsWith('arn:')) types.set(SHARED_IDS.topic, 'AWS::SNS::Topic');
  for (const stream of streams) if (!stream.existing) types.set(streamId(stream), 'AWS::Kinesis::Stream');

  const subscribe = (reader: SinkFunction): void => {
    for (const stream of reader.reads) {
      types.set(readerId(reader, stream, 'Mapping'), MAPPING);
      if (!streamSettings(settings, stream, topology).fanOut) continue;
      types.set(readerId(reader, stream, 'Consumer'), 'AWS::Kinesis::StreamConsumer');
    }
  };
  for (const node of functions) {
    const { lambda, logGroup } = frameworkIds(functionKey(node.name));
    types.set(lambda, 'AWS::Lambda::Function').set(logGroup, 'AWS::Logs::LogGroup');
    for (const part of partsOf(node, settings)) types.set(partId(node, part), PART_TYPES[part]);
    if (node.kind === 'sink') subscribe(node);
  }
  const resources = Array.from(types, ([logicalId, type]) => ({ logicalId, type }));
  return resources.sort((a, b) => (`${a.type} ${a.logicalId}` < `${b.type} ${b.logicalId}` ? -1 : 1));
}

function partsOf(node: FunctionNode, settings: Settings): FunctionPart[] {
  const parts: FunctionPart[] = ['Role', 'ParkedAlarm'];
  if (node.kind === 'sink') return node.reads.length > 0 ? [...parts, 'LagAlarm'] : parts;
  if (functionSettings(settings, node.name).scan.schedule) parts.push('ScanRule', 'ScanPermission');
  return [...parts, ...SCAN_PARTS];
}
