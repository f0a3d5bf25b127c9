import { BadRow } from '../errors.ts';
import type { StreamPlan } from '../plan/types.ts';
import { decodeUtf8 } from '../values/utf8.ts';
import type { Original, OriginalFormat, RowBatch } from './batch.ts';
import { channelRowReader } from './channel.ts';
import { csvRowReader } from './csv-row.ts';
import { jsonRowReader } from './json-row-reader.ts';
import { recordReader } from './record-reader.ts';
import { attempt, decodedOnly, type RowReader } from './row-reader.ts';

/** Reads a parked row's bytes again, under the stream's present columns and options. */
export function reread(
  original: Original,
  stream: StreamPlan,
  timeZone: string,
  arrivalMs: number,
): RowBatch {
  const { data, format, origin } = original;
  if (format.kind === 'record') {
    const batch = recordReader(stream, timeZone)({ data, shard: '', sequenceNumber: '', arrivalMs });
    const originAt = (index: number): Original['origin'] =>
      origin.kind === 'record' ? { ...origin, index: origin.index + index } : origin;
    return { ...batch, original: (index) => ({ ...batch.original(index), origin: originAt(index) }) };
  }
  const row = attempt(readerOf(format, stream, timeZone), decodeUtf8(data));
  return { input: stream.name, rows: [row], arrivalMs, bytes: data.length, original: () => original };
}

function readerOf(format: OriginalFormat, stream: StreamPlan, timeZone: string): RowReader {
  const utf8Only = (read: RowReader): RowReader => decodedOnly(read, () => 'utf-8');
  switch (format.kind) {
    case 'channel':
      return channelRowReader(stream, timeZone, format);
    case 'json':
      return utf8Only(jsonRowReader(stream.columns, timeZone, format));
    case 'csv':
      return utf8Only(csvRowReader(stream.columns, timeZone, format, { ...format, trim: true }));
    case 'truncated':
      return () => {
        throw new BadRow('the row was too long, and only its start was kept');
      };
    default:
      return () => {
        throw new BadRow(`the row was parked as ${format.kind}, which ${stream.name} cannot read`);
      };
  }
}
