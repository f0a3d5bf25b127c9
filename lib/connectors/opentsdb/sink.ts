import type { SinkConnector } from '../contract.ts';
import type { OpenTsdbConfig } from './config.ts';
import { type Point, pointEncoder } from './encoder.ts';
import { PointStore } from './store.ts';

export const opentsdbConnector: SinkConnector<OpenTsdbConfig, Point> = {
  encoder: pointEncoder,
  open: (sink, context) => new PointStore(sink, context),
};
