import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import type { Bench } from './bench.ts';

/** The command for a program in `programs/`. It is compiled first, so that no loader is measured with it. */
export async function nodeProgram({ folder }: Bench, name: 'invoke' | 'post-points'): Promise<string[]> {
  const outfile = join(folder, `${name}.mjs`);
  const source = fileURLToPath(new URL(`programs/${name}.ts`, import.meta.url));
  await build({ entryPoints: [source], outfile, bundle: true, format: 'esm', platform: 'node' });
  return [process.execPath, outfile];
}
