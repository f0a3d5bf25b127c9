import { isUtf8 } from 'node:buffer';
import type { Rejected } from '../../connectors/contract.ts';
import type { Origin, OriginalFormat } from '../../formats/batch.ts';
import { fromStored, parseStored, toStored } from '../stored.ts';

export interface ParkedRow extends Rejected {
  /** The source or lone sink that it was read from; null for a query with no FROM. */
  stream: string | null;
  /** The sink that refused it. Null: none of those that the owner serves has had it. */
  sink: string | null;
  parkedMs: number;
}

/** A line of a parked object, and of `failed --json`. */
export interface ParkedLine {
  stream: string | null;
  sink: string | null;
  reason: string;
  /** The original bytes as text. Where they are not UTF-8, `base64` has them exactly. */
  data: string;
  base64?: string;
  format: OriginalFormat;
  origin: Origin;
  arrivedAt: string;
  parkedAt: string;
}

export function parkedRow(stream: string | null, sink: string | null, rejected: Rejected): ParkedRow {
  return { ...rejected, stream, sink, parkedMs: Date.now() };
}

export function toParkedLine({ stream, sink, reason, original, arrivalMs, parkedMs }: ParkedRow): ParkedLine {
  const { data, format, origin } = original;
  return {
    stream,
    sink,
    reason,
    data: data.toString(),
    ...(isUtf8(data) ? {} : { base64: data.toString('base64') }),
    format,
    origin,
    arrivedAt: new Date(arrivalMs).toISOString(),
    parkedAt: new Date(parkedMs).toISOString(),
  };
}

export function encodeParked(rows: ParkedRow[]): Buffer {
  const lines = rows.map((row) => JSON.stringify(toParkedLine(row)));
  return Buffer.from(`${toStored({ kind: 'parked' })}\n${lines.join('\n')}\n`);
}

export function decodeParked(object: Buffer, key: string): ParkedRow[] {
  const [header = '', ...lines] = object.toString().trimEnd().split('\n');
  fromStored(header, key);
  return lines.map((text) => {
    const { stream, sink, reason, format, origin, ...line } = parseStored<ParkedLine>(text, key);
    const data = line.base64 === undefined ? Buffer.from(line.data) : Buffer.from(line.base64, 'base64');
    const [arrivalMs, parkedMs] = [Date.parse(line.arrivedAt), Date.parse(line.parkedAt)];
    return { stream, sink, reason, original: { data, format, origin }, arrivalMs, parkedMs };
  });
}
