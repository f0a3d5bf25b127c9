import { createRequire } from 'node:module';

interface Packages {
  'iconv-lite': typeof import('iconv-lite');
  luxon: typeof import('luxon');
  re2js: typeof import('re2js');
}

const load = createRequire(import.meta.url);

/** Those that a function may need. A bundler cannot see through `lazyPackage`, so each archive holds them. */
export const LAZY_PACKAGES: readonly (keyof Packages)[] = ['luxon', 're2js'];

/** Most jobs need none of these, and each adds 5 to 15 ms to a start. */
export function lazyPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  return load(name);
}
