import type { Part } from '../bench.ts';
import { tableSource } from '../jobs.ts';
import { type Measurement, measure, verify } from '../measure.ts';
import { javaProgram } from '../peers/java.ts';
import { race } from '../rounds.ts';
import { runJob } from '../streamsql.ts';
import { sampleTable } from '../tables.ts';

export const scan: Part = async (bench) => {
  const { rows, report, stores } = bench;
  report.section('Scan a table');
  const [table, empty] = [await sampleTable(bench, rows), await sampleTable(bench, 0)];
  const command = await javaProgram('ClientScan', bench.folder);

  async function warmJavaScan(): Promise<Measurement> {
    const { lastLine, peakMegabytes } = await measure([...command, stores.hbase, table]);
    const pass = JSON.parse(lastLine) as { rows: number; seconds: number };
    verify('Rows that the Java client read', pass.rows, rows);
    return { seconds: pass.seconds, cpuSeconds: Number.NaN, peakMegabytes };
  }

  const [ours, startUp, java] = await race(
    bench,
    { name: 'streamsql run', rows, run: () => runJob(bench, tableSource(table), { rows }) },
    {
      name: 'streamsql run on an empty table',
      rows: 0,
      run: () => runJob(bench, tableSource(empty), { rows: 0 }),
    },
    { name: 'Java client, second pass', rows, run: warmJavaScan },
  );
  report.target(
    "share of the Java client's rate, start-up left out",
    java.seconds / (ours.seconds - startUp.seconds),
    {
      atLeast: 0.8,
    },
  );
};
