import { BUCKET_PREFIXES } from '../../deployment/contract.ts';
import type { Park } from '../destination.ts';
import { gatherer } from '../gatherer.ts';
import type { ObjectPort } from '../ports.ts';
import { Retrier, type RetryPolicy } from '../retrier.ts';
import { encodeParkedInParts } from './format.ts';

let objectsWritten = 0;

/** Parks rows for one function, or for `run`, many to an object. */
export function parking(objects: ObjectPort, owner: string, policy: RetryPolicy, signal: AbortSignal): Park {
  const retrier = new Retrier(policy);
  return gatherer(async (rows) => {
    for (const data of encodeParkedInParts(rows)) {
      const key = newKey(owner);
      await retrier.run(() => objects.put(key, data, signal), signal);
    }
  }, signal);
}

/** Keys sort by time, so that a retry goes from the oldest row to the newest. */
function newKey(owner: string): string {
  const time = new Date().toISOString().replace(/[-:.]/g, '');
  const serial = String(objectsWritten++ % 1e6).padStart(6, '0');
  const unique = crypto.randomUUID().slice(0, 8);
  return `${BUCKET_PREFIXES.parked}${encodeURIComponent(owner)}/${time}-${serial}-${unique}.jsonl`;
}
