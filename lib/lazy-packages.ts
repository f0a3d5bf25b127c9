import { createRequire } from 'node:module';

interface Packages {
  luxon: typeof import('luxon');
  re2js: typeof import('re2js');
}

/**
 * Most jobs need neither, and loading both adds about 15 ms to a start. A bundler cannot see through
 * `lazyPackage`, so each function's archive holds these under `node_modules/`.
 */
export const LAZY_PACKAGES: readonly (keyof Packages)[] = ['luxon', 're2js'];

export function lazyPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  return createRequire(import.meta.url)(name);
}
