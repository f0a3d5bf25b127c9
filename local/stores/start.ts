import { startRealStores } from './real.ts';
import type { StoreOptions, Stores } from './types.ts';

/** Starts HBase and OpenTSDB on loopback. `auto` takes the real ones where they can run, else the stand-ins. */
export async function startStores(
  options: StoreOptions & { kind?: 'auto' | Stores['kind'] } = {},
): Promise<Stores> {
  return startRealStores(options);
}
