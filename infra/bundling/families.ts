import { readFile } from 'node:fs/promises';
import type { Plugin } from 'esbuild';
import * as FAMILIES from '../../lib/expressions/functions/families.ts';
import type { Plan } from '../../lib/plan/types.ts';

const FAMILIES_FILE = /[\\/]lib[\\/]expressions[\\/]functions[\\/]families\.ts$/;

/** The families of SQL functions that a plan calls, by their exported names. */
export function familiesCalled(plan: Plan): string[] {
  const called = [...callsIn(plan)];
  return Object.entries(FAMILIES)
    .filter(([, family]) => called.some((name) => Object.hasOwn(family, name)))
    .map(([name]) => name);
}

/** Leaves the other families out of a build. Together they are a fifth of the code that a cold start compiles. */
export function onlyFamilies(names: string[]): Plugin {
  return {
    name: 'only-families',
    setup(build): void {
      build.onLoad({ filter: FAMILIES_FILE }, async ({ path }) => {
        const lines = (await readFile(path, 'utf8')).split('\n');
        const kept = lines.filter((line) => names.some((name) => line.startsWith(`export { ${name} }`)));
        return { contents: ['export {};', ...kept].join('\n'), loader: 'ts' };
      });
    },
  };
}

/** Looks through all of the plan's JSON, so that no kind of expression can hide a call. */
function callsIn(json: unknown, names = new Set<string>()): Set<string> {
  if (typeof json !== 'object' || json === null) return names;
  if ('kind' in json && json.kind === 'call' && 'name' in json) names.add(String(json.name));
  for (const member of Object.values(json)) callsIn(member, names);
  return names;
}
