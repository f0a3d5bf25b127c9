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
import { KIB, MAX_RECORD_BYTES, MAX_UNPACKED_BYTES, MIB, tooBigForRecord } from './limits.ts';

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
  length: number;
}

/** A run ends here, in characters, so that most fit a record even if they do not shrink. */
const RUN_LENGTH = 1000 * KIB;
/** On-demand streams bill a record in steps of this size. */
const BILLING_STEP = KIB;

/** Packs rows into our envelope or, for a `dis` source, into plain records of its own encoding. */
export function recordPacker(stream: StreamPlan, timeZone: string): (batch: RowBatch) => Packed {
  const bucket = bucketOf(stream.columns, stream.keyColumns);
  const writeOwn = jsonRowWriter(stream.columns, timeZone, { quoteExact: true });
  const writePlain = plainWriterOf(stream, timeZone);
  // Other programs may read a stream that is not the stack's own, and expect one row a record.
  const plainRunLength = inputChannel(stream)?.existing ? 0 : RUN_LENGTH;

  return (batch) => {
    const buckets = Array.from({ length: BUCKETS }, (): Run[] => []);
    for (let index = 0; index < batch.rows.length; index++) {
      const row = batch.rows[index] as Row | BadRow;
      const isBad = row instanceof BadRow;
      const plain = isBad ? undefined : writePlain?.(row);
      const isPlain = plain !== undefined;
      const line = plain ?? (isBad ? badRowLine(row.message, batch.original(index)) : writeOwn(row));
      const runs = buckets[isBad ? 0 : bucket(row)] as Run[];
      let run = runs[runs.length - 1];
      if (run?.isPlain !== isPlain || run.length + line.length > (isPlain ? plainRunLength : RUN_LENGTH)) {
        run = { isPlain, lines: [], indexes: [], length: 0 };
        runs.push(run);
      }
      run.lines.push(line);
      run.indexes.push(index);
      run.length += line.length + 1;
    }
    const packed: Packed = { records: [], refused: [] };
    for (const [number, runs] of buckets.entries()) for (const run of runs) seal(run, String(number), packed);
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
    try {
      return write(row) || undefined;
    } catch (error) {
      if (error instanceof BadRow) return undefined;
      throw error;
    }
  };
}

/** Makes a record of a run, or of each half of it if it is too big. */
function seal(run: Omit<Run, 'length'>, partitionKey: string, packed: Packed): void {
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
  const zipped = gzipSync(raw, { level: constants.Z_BEST_SPEED });
  return zipped.length < raw.length ? zipped : raw;
}
