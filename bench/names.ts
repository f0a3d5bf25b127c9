import { randomBytes } from 'node:crypto';

/** For a table, metric or file. Servers may be reused, so no name is used twice. */
export function freshName(): string {
  return `bench_${randomBytes(5).toString('hex')}`;
}
