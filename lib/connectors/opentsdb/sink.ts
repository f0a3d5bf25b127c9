import type { SinkConnector } from '../contract.ts';
import type { OpenTsdbConfig } from './config.ts';
import { pointEncoder } from './encoder.ts';
import type { Point } from './point.ts';
import { PointStore } from './store.ts';

export const opentsdbConnector: SinkConnector<OpenTsdbConfig, Point> = {
  encoder: pointEncoder,
  open: (sink, context) => new PointStore(sink, context),
};
