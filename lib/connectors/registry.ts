import type { ConnectorDefinition } from './definition.ts';
import { cloudtableSink, cloudtableSource, mrsHbaseSink } from './hbase/definition.ts';
import { disSink, disSource } from './kinesis/definition.ts';
import { opentsdbSink } from './opentsdb/definition.ts';

export const CONNECTORS: readonly ConnectorDefinition[] = [
  cloudtableSource,
  cloudtableSink,
  mrsHbaseSink,
  opentsdbSink,
  disSource,
  disSink,
];
