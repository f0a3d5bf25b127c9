import { randomBytes } from 'node:crypto';
import { inject } from 'vitest';

/** The shared real servers. Undefined outside `*.servers.test.ts`, and where they cannot run. */
export const realStores = inject('realStores');

/** A table or metric name that no other test uses: the real servers are shared, and may be reused. */
export function uniqueName(prefix: string) {
  return `${prefix}_${randomBytes(4).toString('hex')}`;
}
