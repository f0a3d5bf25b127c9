import { type Addresses, resolveCluster } from '../connectors/addresses.ts';
import type { StoreContext } from '../connectors/contract.ts';
import type { StreamPlan } from '../plan/types.ts';
import type { RecordPort } from './ports.ts';
import { resolveSecret } from './secrets.ts';

/** Throws when the stream's store has no address. */
export function storeContext(
  stream: StreamPlan,
  timeZone: string,
  addresses: Addresses,
  records: () => RecordPort,
): StoreContext {
  return { timeZone, cluster: resolveCluster(stream, addresses), secret: resolveSecret, records };
}
