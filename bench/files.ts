import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Bench } from './bench.ts';
import { freshName } from './names.ts';

const LINES_PER_WRITE = 10_000;

export async function writeJsonLines(
  { folder }: Bench,
  rows: number,
  rowAt: (index: number) => unknown,
): Promise<string> {
  function* chunks(): Generator<string> {
    for (let first = 0; first < rows; first += LINES_PER_WRITE) {
      const length = Math.min(LINES_PER_WRITE, rows - first);
      yield Array.from({ length }, (_, offset) => `${JSON.stringify(rowAt(first + offset))}\n`).join('');
    }
  }
  const file = join(folder, `${freshName()}.jsonl`);
  await writeFile(file, chunks());
  return file;
}
