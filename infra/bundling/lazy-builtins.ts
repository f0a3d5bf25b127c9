import type { Plugin } from 'esbuild';

export const EVERY_BUILTIN = /^node:/;
/** Those that take milliseconds to load, and that libraries import but seldom call. */
export const SLOW_BUILTINS = /^node:(crypto|http2|https|stream\/web|zlib)$/;
const NAMESPACE = 'lazy-builtin';

/**
 * Makes an import of one of Node's modules load it when a member is first read. A real `import` would also load
 * all that its members lead to. esbuild reads what is imported from CommonJS at each use, through an object with
 * the same prototype as `module.exports`. A default import that is itself called, such as `assert`, would fail.
 */
export function lazyBuiltins(filter: RegExp): Plugin {
  return {
    name: NAMESPACE,
    setup(build): void {
      build.onResolve({ filter }, ({ path, kind }) =>
        kind === 'import-statement' ? { path, namespace: NAMESPACE } : undefined,
      );
      build.onLoad({ filter, namespace: NAMESPACE }, ({ path }) => ({
        contents: `
        let loaded;
        const members = new Proxy({}, { get: (_, name) => (loaded ??= process.getBuiltinModule('${path}'))[name] });
        module.exports = Object.create(members, { __esModule: { value: false } });`,
      }));
    },
  };
}
