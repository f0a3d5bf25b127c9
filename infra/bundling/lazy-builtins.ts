import type { Plugin } from 'esbuild';

/** Node's modules that take milliseconds to load, and that handlers or their libraries import but seldom call. */
const SLOW_BUILTINS = /^node:(crypto|http2|https|stream\/web|zlib)$/;
const NAMESPACE = 'lazy-builtin';

/**
 * Makes an import of a slow module load it when a member is first read. esbuild reads what is imported from
 * CommonJS at each use, through an object with the same prototype as `module.exports`.
 */
export const lazyBuiltins: Plugin = {
  name: NAMESPACE,
  setup(build): void {
    build.onResolve({ filter: SLOW_BUILTINS }, ({ path, kind }) =>
      kind === 'import-statement' ? { path, namespace: NAMESPACE } : undefined,
    );
    build.onLoad({ filter: SLOW_BUILTINS, namespace: NAMESPACE }, ({ path }) => ({
      contents: `
        let loaded;
        const members = new Proxy({}, { get: (_, name) => (loaded ??= require('${path}'))[name] });
        module.exports = Object.create(members, { __esModule: { value: false } });`,
    }));
  },
};
