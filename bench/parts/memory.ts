import type { Bench, Part } from '../bench.ts';
import { EVENT_BYTES, eventRecords, writeEvents } from '../events.ts';
import { writeJsonLines } from '../files.ts';
import { invokeSink, SAMPLE_SINKS } from '../functions.ts';
import { samplePoint } from '../metrics.ts';
import { figure } from '../report.ts';
import { type Contender, race } from '../rounds.ts';
import { scanToRecords } from '../scan-function.ts';
import { pointWriter, tableCopier } from '../streamsql.ts';
import { sampleTable } from '../tables.ts';

export const MOST_MEGABYTES = 256;

export const memory: Part = async (bench) => {
  await besideTenth(bench, 'run, copying a table', bench.rows, async (rows) =>
    tableCopier(bench, await sampleTable(bench, rows), rows),
  );
  await besideTenth(bench, 'run, writing points', bench.rows, async (rows) =>
    pointWriter(bench, await writeJsonLines(bench, rows, samplePoint), rows, 500),
  );

  const fullEvent = await rowsInFullEvent(bench);
  for (const { title, fill } of SAMPLE_SINKS) {
    await besideTenth(bench, `the ${title} handler`, fullEvent, async (rows) => {
      const records = eventRecords(await scanToRecords(bench, rows));
      const events = await writeEvents(bench, records, Number.POSITIVE_INFINITY);
      const name = `${events.length} event of ${figure(records.join().length / 1e6)} MB`;
      return { name, rows, run: () => fill(bench, rows, (job) => invokeSink(bench, job, events)) };
    });
  }
};

async function besideTenth(
  bench: Bench,
  title: string,
  rows: number,
  contenderFor: (rows: number) => Promise<Contender>,
): Promise<void> {
  const { report } = bench;
  report.section(`Memory of ${title}`);
  const [tenth, whole] = await race(
    bench,
    await contenderFor(Math.ceil(rows / 10)),
    await contenderFor(rows),
  );
  report.target('peak MB', whole.peakMegabytes, { atMost: MOST_MEGABYTES });
  report.target('times the peak for a tenth of the rows', whole.peakMegabytes / tenth.peakMegabytes, {
    atMost: 1.5,
  });
}

/** A little under what fills an event, since another table's pages pack a little differently. */
async function rowsInFullEvent(bench: Bench): Promise<number> {
  const records = await scanToRecords(bench, bench.rows);
  const bytesPerRow = eventRecords(records).join().length / bench.rows;
  return Math.min(bench.rows, Math.floor((0.97 * EVENT_BYTES) / bytesPerRow));
}
