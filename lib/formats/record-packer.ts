import { constants, gzipSync } from 'node:zlib';
import { BadRow } from '../errors.ts';
import type { StreamPlan } from '../plan/types.ts';
import type { StreamRecord } from '../runtime/ports.ts';
import type { Row } from '../values/types.ts';
import { encodeUtf8 } from '../values/utf8.ts';
import type { RowBatch } from './batch.ts';
import { BUCKETS, bucketOf } from './buckets.ts';
import { channelRowWriter, inputChannel } from './channel.ts';
import { badRowLine, ENVELOPE_HEAD } from './envelope.ts';
import { clashingPaths, jsonRowWriter } from './json-row.ts';
import {
  KIB,
  MAX_PACKED_ROWS,
  MAX_RECORD_BYTES,
  MAX_UNPACKED_BYTES,
  MIB,
  tooBigForRecord,
} from './limits.ts';
import { attempt } from './row-reader.ts';

export interface Packed {
  /** Records with one partition key are in the order of their rows. */
  records: StreamRecord[];
  refused: { index: number; reason: string }[];
}

/** Consecutive rows of one bucket that can share a record. */
interface Run {
  isPlain: boolean;
  lines: string[];
  indexes: number[];
}

/** A run ends here, in characters, so that most fit a record even if they do not shrink. */
const RUN_LENGTH = 1000 * KIB;
/** On-demand streams bill a record in steps of this size. */
const BILLING_STEP = KIB;
const SMALL_RECORD_BYTES = 32 * KIB;
const SMALL_TABLES = { windowBits: 13, memLevel: 5 };

/** Packs rows into our envelope or, for a `dis` source, into plain records of its own encoding. */
export function recordPacker(stream: StreamPlan, timeZone: string): (batch: RowBatch) => Packed {
  const { keyColumns = [] } = stream;
  const writeOwn = jsonRowWriter(stream.columns, timeZone, { quoteExact: true });
  const writePlain = plainWriterOf(stream, timeZone);
  // Other programs may read a stream that is not the stack's own, and expect one row a record.
  const plainRunLength = inputChannel(stream)?.existing ? 0 : RUN_LENGTH;

  function runsOf(batch: RowBatch, indexes: number[], { refused }: Packed): Run[] {
    const runs: Run[] = [];
    let length = 0;
    for (const index of indexes) {
      const row = batch.rows[index] as Row | BadRow;
      const plain = row instanceof BadRow ? undefined : writePlain?.(row);
      const line =
        plain ??
        (row instanceof BadRow ? badRowLine(row.message, batch.original(index)) : attempt(writeOwn, row));
      if (line instanceof BadRow) {
        refused.push({ index, reason: line.message });
        continue;
      }
      const isPlain = plain !== undefined;
      let run = runs[runs.length - 1];
      length += line.length + 1;
      if (
        run?.isPlain !== isPlain ||
        length > (isPlain ? plainRunLength : RUN_LENGTH) ||
        run.lines.length === MAX_PACKED_ROWS
      ) {
        run = { isPlain, lines: [], indexes: [] };
        runs.push(run);
        length = line.length;
      }
      run.lines.push(line);
      run.indexes.push(index);
    }
    return runs;
  }

  return (batch) => {
    const buckets = Array.from({ length: BUCKETS }, (): number[] => []);
    batch.rows.forEach((row, index) => {
      buckets[row instanceof BadRow ? 0 : bucketOf(row, keyColumns)]?.push(index);
    });
    // Rows become text one bucket at a time, so the text is gone before the collector has to move it.
    const packed: Packed = { records: [], refused: [] };
    for (const [bucket, indexes] of buckets.entries()) {
      for (const run of runsOf(batch, indexes, packed)) seal(run, String(bucket), packed);
    }
    packed.refused.sort((a, b) => a.index - b.index);
    return packed;
  };
}

/** Its result is undefined for a row that would not read back the same, which goes in an envelope instead. */
function plainWriterOf(stream: StreamPlan, timeZone: string): ((row: Row) => string | undefined) | undefined {
  const encoding = inputChannel(stream)?.encoding;
  if (!encoding) return undefined;
  const paths = (encoding.kind === 'json' && encoding.paths) || [];
  if (clashingPaths(paths) || paths.some((path) => path.length === 0)) return undefined;
  const write = channelRowWriter(stream.columns, encoding, timeZone);
  return (row) => {
    const text = attempt(write, row);
    return text instanceof BadRow || text === '' ? undefined : text;
  };
}

/** Makes a record of a run, or of each half of it if it is too big. */
function seal(run: Run, partitionKey: string, packed: Packed): void {
  const { isPlain, lines, indexes } = run;
  const raw = encodeUtf8(isPlain ? lines.join('\n') : `${ENVELOPE_HEAD}\n${lines.join('\n')}`);
  const fitsUnpacked = raw.length <= MAX_UNPACKED_BYTES;
  const data = isPlain || !fitsUnpacked ? raw : cheaperForm(raw);
  const bytes = data.length + partitionKey.length;
  if (bytes <= MAX_RECORD_BYTES) {
    packed.records.push({ partitionKey, data });
  } else if (lines.length === 1) {
    const tooBigUnpacked = `the row has ${raw.length} bytes, and a record unpacks to at most ${MAX_UNPACKED_BYTES / MIB} MiB`;
    packed.refused.push({
      index: indexes[0] as number,
      reason: fitsUnpacked ? tooBigForRecord(bytes) : tooBigUnpacked,
    });
  } else {
    const half = lines.length >> 1;
    seal({ isPlain, lines: lines.slice(0, half), indexes: indexes.slice(0, half) }, partitionKey, packed);
    seal({ isPlain, lines: lines.slice(half), indexes: indexes.slice(half) }, partitionKey, packed);
  }
}

function cheaperForm(raw: Buffer): Buffer {
  if (raw.length <= BILLING_STEP) return raw;
  // Most records are a few kilobytes, and clearing zlib's tables would cost as much as filling them.
  const tables = raw.length <= SMALL_RECORD_BYTES ? SMALL_TABLES : undefined;
  const zipped = gzipSync(raw, { level: constants.Z_BEST_SPEED, ...tables });
  return zipped.length < raw.length ? zipped : raw;
}
