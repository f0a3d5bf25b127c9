import type { KeyRange, SourceStore } from '../../connectors/contract.ts';

/** More ranges than this only add checkpoints, since few are read at once. */
const MOST_RANGES = 256;

/** A key range in hex. An empty key leaves that end open. */
export interface HexRange {
  start: string;
  stop: string;
}

/** How far a range has been read: `start` moves up with each checkpoint. */
export interface RangeProgress extends HexRange {
  rows: number;
  done: boolean;
}

export const WHOLE_TABLE: HexRange = { start: '', stop: '' };

export function keyRangeOf({ start, stop }: HexRange): KeyRange {
  return { start: Buffer.from(start, 'hex'), stop: Buffer.from(stop, 'hex') };
}

/** A range for each region, or for each run of neighbours when there are very many. */
export async function planRanges(
  store: SourceStore,
  within: HexRange,
  signal: AbortSignal,
): Promise<RangeProgress[]> {
  const pieces = await store.split(keyRangeOf(within), signal);
  const size = Math.ceil(pieces.length / MOST_RANGES);
  const ranges: RangeProgress[] = [];
  for (let first = 0; first < pieces.length; first += size) {
    const { start } = pieces[first] as KeyRange;
    const { stop } = pieces[Math.min(first + size, pieces.length) - 1] as KeyRange;
    ranges.push({ start: start.toString('hex'), stop: stop.toString('hex'), rows: 0, done: false });
  }
  return ranges;
}
