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

const HEADER = `${toStored({ kind: 'parked' })}\n`;
const OBJECT_LENGTH = 4 << 20;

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
  return Buffer.from(HEADER + rows.map(lineOf).join(''));
}

/** As objects that are each small enough for one invocation to retry. */
export function* encodeParkedInParts(rows: ParkedRow[]): Generator<Buffer> {
  let text = HEADER;
  for (const row of rows) {
    text += lineOf(row);
    if (text.length < OBJECT_LENGTH && row !== rows.at(-1)) continue;
    yield Buffer.from(text);
    text = HEADER;
  }
}

function lineOf(row: ParkedRow): string {
  return `${JSON.stringify(toParkedLine(row))}\n`;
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
