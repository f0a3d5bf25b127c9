import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { SourceConnector } from '../lib/connectors/contract.ts';
import { hbaseSource } from '../lib/connectors/hbase/source.ts';
import { recordPacker } from '../lib/formats/record-packer.ts';
import type { SourcePlan } from '../lib/plan/types.ts';
import type { StreamRecord } from '../lib/runtime/ports.ts';
import { keyRangeOf, WHOLE_TABLE } from '../lib/runtime/scan/ranges.ts';
import { storeContext } from '../lib/runtime/store-context.ts';
import { eventRecord, type KinesisMapping } from '../local/poller/kinesis-mapping.ts';
import type { Bench } from './bench.ts';
import { planOf } from './functions.ts';
import { tableSource } from './jobs.ts';
import { verify } from './measure.ts';
import { freshName } from './names.ts';
import { sampleTable } from './tables.ts';

/** Lambda's limit on an event, with Base64 and metadata. */
export const EVENT_BYTES = 6_000_000;

const MAPPING = { streamArn: 'arn:aws:kinesis:us-east-1:000000000000:stream/bench' } as KinesisMapping;
const SHARD = 'shardId-000000000000';

/** A page of a scan, as the records that it is published in. */
export interface Page {
  rows: number;
  records: StreamRecord[];
}

/** Scans a sample table and packs its pages, with the connector and the packer of the scan function. */
export async function scanToRecords(bench: Bench, rows: number): Promise<Page[]> {
  const { sources, timeZone } = planOf(tableSource(await sampleTable(bench, rows)));
  const source = sources[0] as SourcePlan;
  const pack = recordPacker(source, timeZone);
  const context = storeContext(source, timeZone, { fallback: bench.stores }, () => ({ put: async () => [] }));
  const store = (hbaseSource as SourceConnector).open(source, context);
  const pages: Page[] = [];
  try {
    for await (const { batch } of store.scan(keyRangeOf(WHOLE_TABLE), new AbortController().signal)) {
      const { records, refused } = pack(batch);
      verify('Rows that could not be packed', refused.length, 0);
      pages.push({ rows: batch.rows.length, records });
    }
  } finally {
    await store.close();
  }
  verify('Rows scanned', rowsIn(pages), rows);
  return pages;
}

export function rowsIn(pages: Page[]): number {
  return pages.reduce((sum, { rows }) => sum + rows, 0);
}

/** The pages' records as JSON members of an event's `Records`. */
export function eventRecords(pages: Page[]): string[] {
  return pages
    .flatMap(({ records }) => records)
    .map((record, index) => {
      const sequenceNumber = `49${String(index).padStart(54, '0')}`;
      return JSON.stringify(
        eventRecord(MAPPING, SHARD, { ...record, sequenceNumber, arrivalMs: Date.now() }),
      );
    });
}

/** Writes records into event files, each as full as `batchSize` and Lambda's limit allow. */
export async function writeEvents(
  { folder }: Bench,
  records: string[],
  batchSize: number,
): Promise<string[]> {
  const files: string[] = [];
  for (let first = 0, next = 0; first < records.length; first = next) {
    for (let bytes = 0; next < records.length && next - first < batchSize; next++) {
      bytes += (records[next] as string).length;
      if (bytes > EVENT_BYTES) break;
    }
    const file = join(folder, `${freshName()}.json`);
    await writeFile(file, `{"Records":[${records.slice(first, next)}]}`);
    files.push(file);
  }
  return files;
}
