import { channelRowWriter } from '../../formats/channel.ts';
import type { Channel, SinkPlan } from '../../plan/types.ts';
import type { Row } from '../../values/types.ts';

export interface KinesisSinkConfig {
  writeNulls: boolean;
  /** Whether rows may share a record, one a line. */
  pack: boolean;
}

/** One row in a `dis` sink's encoding, with no line end. Throws `BadRow` for a row that it cannot hold. */
export function rowText({ columns, channel, config }: SinkPlan, timeZone: string): (row: Row) => string {
  const { writeNulls } = config as KinesisSinkConfig;
  return channelRowWriter(columns, (channel as Channel).encoding, timeZone, writeNulls);
}
