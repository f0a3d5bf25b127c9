import type { ScanResponse } from '../../../lib/connectors/hbase/client/messages.ts';
import type { Encodable } from '../../../lib/connectors/hbase/client/protobuf.ts';
import { ServerException } from './exceptions.ts';
import type { Key } from './table.ts';

export interface PageLimits {
  rows: number;
  cells: number;
  mayCutRows: boolean;
}

export interface Page {
  response: Encodable<typeof ScanResponse>;
  cells: Buffer[];
}

/** Hands out one region's rows, each a list of encoded cells, a page at a time. */
export class Scanner {
  readonly region: Key;
  readonly #rows: Iterator<Buffer[], undefined>;
  readonly #pageBytes: number;
  /** What is left of the row that the last page cut. */
  #remainder: Buffer[] | undefined;
  #nextSequence = 0n;

  constructor(region: Key, rows: Iterator<Buffer[], undefined>, pageBytes: number) {
    this.region = region;
    this.#rows = rows;
    this.#pageBytes = pageBytes;
  }

  /** A repeated call would otherwise get the page after the one that its client never saw. */
  expect(sequence: bigint | undefined): void {
    if (sequence === undefined) return;
    if (sequence !== this.#nextSequence) {
      const message = `Expected nextCallSeq: ${this.#nextSequence} But the nextCallSeq got from client: ${sequence}`;
      throw new ServerException('OutOfOrderScannerNextException', message);
    }
    this.#nextSequence++;
  }

  /** As in HBase, the end of the region is noticed only by a page that has room left. */
  page(limits: PageLimits): Page {
    const cells: Buffer[] = [];
    const cellsPerResult: number[] = [];
    const partialPerResult: boolean[] = [];
    let bytes = 0;
    let moreInRegion = true;
    const isFull = (): boolean => bytes >= this.#pageBytes || cells.length >= limits.cells;

    while (cellsPerResult.length < limits.rows && !isFull()) {
      const row = this.#remainder ?? this.#rows.next().value;
      if (!row) {
        moreInRegion = false;
        break;
      }
      let taken = 0;
      for (const cell of row) {
        if (limits.mayCutRows && isFull()) break;
        cells.push(cell);
        bytes += cell.length;
        taken++;
      }
      this.#remainder = taken < row.length ? row.slice(taken) : undefined;
      cellsPerResult.push(taken);
      // HBase flags a row whose last cell fills the page too, though nothing more of it follows.
      partialPerResult.push(limits.mayCutRows && isFull());
    }
    return { response: { cellsPerResult, partialPerResult, moreInRegion }, cells };
  }
}
