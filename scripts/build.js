// Bundles the command and the plugin into dist/. With --types, also writes the library's declarations.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));

const { dependencies, devDependencies } = JSON.parse(readFileSync(`${root}/package.json`, 'utf8'));

// Loaded file by file, these would take most of a second from every command.
const BUNDLED = ['ajv', 'chevrotain', 'commander', 'yaml'];
const REQUIRE =
  "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);";

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: { cli: 'cli/main.ts', index: 'infra/index.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  external: Object.keys({ ...dependencies, ...devDependencies }).filter((name) => !BUNDLED.includes(name)),
  banner: { js: REQUIRE },
  metafile: true,
  logLevel: 'warning',
});

for (const name of readdirSync(`${root}/dist`)) {
  if (name.endsWith('.js') && !metafile.outputs[`dist/${name}`])
    rmSync(`${root}/dist/${name}`, { force: true });
}

if (process.argv.includes('--types')) {
  rmSync(`${root}/dist/types`, { recursive: true, force: true });
  const tsc = ['node_modules/typescript/bin/tsc', '--project', 'scripts/tsconfig.types.json'];
  execFileSync(process.execPath, tsc, { cwd: root, stdio: 'inherit' });
}
