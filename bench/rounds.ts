import type { Bench } from './bench.ts';
import type { Measurement } from './measure.ts';

export interface Contender {
  name: string;
  rows: number;
  /** Does the work once, on a fresh target, and verifies it outside the measurement. */
  run(): Promise<Measurement>;
}

/** A contender's medians. */
export interface Result extends Measurement {
  name: string;
  rows: number;
  fastestSeconds: number;
  slowestSeconds: number;
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] as number) + (sorted[Math.ceil(middle)] as number)) / 2;
}

/** Runs the contenders in turn and prints their results. Every other round goes backwards, to even out drift. */
export async function race<const Field extends Contender[]>(
  { rounds, report }: Pick<Bench, 'rounds' | 'report'>,
  ...contenders: Field
): Promise<{ [Place in keyof Field]: Result }> {
  const entries = contenders.map((contender) => ({ contender, runs: [] as Measurement[] }));
  for (let round = 0; round < rounds; round++) {
    for (const { contender, runs } of round % 2 === 0 ? entries : entries.toReversed()) {
      runs.push(await contender.run());
    }
  }
  const results = entries.map(({ contender: { name, rows }, runs }): Result => {
    const times = runs.map(({ seconds }) => seconds);
    return {
      name,
      rows,
      seconds: median(times),
      fastestSeconds: Math.min(...times),
      slowestSeconds: Math.max(...times),
      cpuSeconds: median(runs.map(({ cpuSeconds }) => cpuSeconds)),
      peakMegabytes: median(runs.map(({ peakMegabytes }) => peakMegabytes)),
    };
  });
  report.results(results);
  return results as { [Place in keyof Field]: Result };
}
