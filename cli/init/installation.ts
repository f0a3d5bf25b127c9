import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import manifest from '../../package.json' with { type: 'json' };

export function packageRoot(): string {
  return dirname(createRequire(import.meta.url).resolve(`${manifest.name}/package.json`));
}

/**
 * How a new service can depend on this package, which may be on no registry: the way that the project
 * around the copy at `root` does, and otherwise by the copy's own folder.
 */
export function dependencyOn(root: string): string {
  const host = dirname(dirname(root));
  const declared =
    basename(dirname(root)) === 'node_modules' ? dependenciesOf(host)[manifest.name] : undefined;
  if (declared === undefined) return `file:${root}`;
  // A token in a git address must not reach a file that will be committed.
  if (!declared.startsWith('file:')) return declared.replace(/^((?:git\+)?https?:\/\/)[^/]*@/, '$1');
  const archive = resolve(host, declared.slice('file:'.length));
  return `file:${existsSync(archive) ? archive : root}`;
}

export function dependenciesOf(folder: string): Partial<Record<string, string>> {
  const file = join(folder, 'package.json');
  try {
    const { dependencies, devDependencies } = JSON.parse(readFileSync(file, 'utf8').trimStart());
    return { ...dependencies, ...devDependencies };
  } catch {
    // A package.json that is missing or broken is for npm to report.
    return {};
  }
}
