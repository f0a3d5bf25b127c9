import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { cachedFolder } from '../../../local/stores/cache.ts';
import { execute, succeeded } from './service.ts';

const VERSIONS = { ministack: '1.5.33', 'cfn-lint': '1.58.0' };
const PROBE = 'import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 10))';

/** Whether to skip tests that need Python. In CI they are never skipped, and so fail without it. */
export function skipsWithoutPython(what: string) {
  if (process.env.CI || spawnSync('python3', ['-c', PROBE]).status === 0) return false;
  console.warn(`Skipping ${what}: it needs Python 3.10 or later, with venv.`);
  return true;
}

/** The interpreter of a cached environment that has the tool. Its scripts do not survive the cache's rename. */
export async function pythonWith(tool: keyof typeof VERSIONS) {
  const requirement = `${tool}==${VERSIONS[tool]}`;
  const folder = await cachedFolder(tool, requirement, async (draft) => {
    await succeeded(execute('python3', ['-m', 'venv', draft], draft));
    await succeeded(
      execute(join(draft, 'bin/python'), ['-m', 'pip', 'install', '--quiet', requirement], draft),
    );
  });
  return join(folder, 'bin/python');
}
