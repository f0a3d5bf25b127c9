import type { Part } from '../bench.ts';
import { measure } from '../measure.ts';
import { javaProgram } from '../peers/java.ts';
import { type Contender, race } from '../rounds.ts';
import { tableCopier } from '../streamsql.ts';
import { intoCopy, sampleTable } from '../tables.ts';

export const copy: Part = async (bench) => {
  const { rows, report, stores } = bench;
  report.section('Copy a table');
  const command = await javaProgram('FlinkCopy', bench.folder);
  const flinkOn = async (name: string, rows: number): Promise<Contender> => {
    const source = await sampleTable(bench, rows);
    const write = (table: string): ReturnType<typeof measure> =>
      measure([...command, stores.hbase, source, table]);
    return { name, rows, run: () => intoCopy(bench, { source, rows }, write) };
  };

  const copier = tableCopier(bench, await sampleTable(bench, rows), rows);
  // Uncounted: the server compiles its hot paths.
  await copier.run();
  const [ours, flink, startUp] = await race(
    bench,
    copier,
    await flinkOn('Flink SQL', rows),
    await flinkOn('Flink SQL on an empty table', 0),
  );
  report.target("times Flink's speed", flink.seconds / ours.seconds, { atLeast: 2 });
  report.target(
    "times Flink's speed, its start-up left out",
    (flink.seconds - startUp.seconds) / ours.seconds,
    {
      atLeast: 1.5,
    },
  );
  report.target("share of Flink's CPU", ours.cpuSeconds / flink.cpuSeconds, { atMost: 0.25 });
};
