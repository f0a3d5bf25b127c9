import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, dirname } from 'node:path';
import { build } from 'esbuild';
import type { FunctionConfig } from '../../lib/deployment/contract.ts';
import { LAZY_PACKAGES } from '../../lib/lazy-packages.ts';
import { lazyBuiltins } from './lazy-builtins.ts';

/** A function's files by path. */
export type Bundle = Map<string, Uint8Array>;

const CONFIG_FILE = 'config.json';
/** `invoke local` only finds `.js` handlers, so the bundle says by itself that they are ES modules. */
const MANIFEST = '{"type":"module"}\n';
/** For CommonJS dependencies that require Node's own modules. */
const REQUIRE =
  "import { createRequire as createBundleRequire } from 'node:module'; const require = createBundleRequire(import.meta.url);";

const codeByConnector = new Map<string, Promise<Bundle>>();

/**
 * A connector's handler, as `index.js`, with its configuration beside it as data.
 * Equal arguments give equal bytes. Functions of one connector share a build.
 */
export async function bundleHandler(connector: string, config: FunctionConfig): Promise<Bundle> {
  const code = codeByConnector.get(connector) ?? buildCode(connector);
  codeByConnector.set(connector, code);
  return new Map([
    ...(await code),
    [CONFIG_FILE, Buffer.from(JSON.stringify(config))],
    ['package.json', Buffer.from(MANIFEST)],
  ]);
}

async function buildCode(connector: string): Promise<Bundle> {
  const { resolve } = createRequire(import.meta.url);
  const root = dirname(resolve('serverless-streamsql/package.json'));
  const entry = `
    import { readFileSync } from 'node:fs';
    import { createHandler } from './functions/${connector}.ts';
    const config = JSON.parse(readFileSync(new URL('${CONFIG_FILE}', import.meta.url), 'utf8'));
    export const handler = createHandler(config);`;
  const { outputFiles } = await build({
    stdin: { contents: entry, resolveDir: root },
    absWorkingDir: root,
    outdir: 'bundle',
    entryNames: 'index',
    write: false,
    bundle: true,
    // What a handler imports lazily stays in files of its own, and costs nothing until it is needed.
    splitting: true,
    format: 'esm',
    platform: 'node',
    // The same bundle runs offline, on the oldest Node that the package supports.
    target: 'node20.19',
    mainFields: ['module', 'main'],
    banner: { js: REQUIRE },
    plugins: [lazyBuiltins],
    // The service's own tsconfig.json must not change how the handlers compile.
    tsconfigRaw: {},
    // Identifiers stay, so that a stack trace in a log can be read.
    minifyWhitespace: true,
    minifySyntax: true,
    logLevel: 'silent',
  });
  const bundle: Bundle = new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));
  for (const name of LAZY_PACKAGES)
    bundle.set(`node_modules/${name}/index.js`, await readFile(resolve(name)));
  return bundle;
}
