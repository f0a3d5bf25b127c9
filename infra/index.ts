export type { Diagnostic } from '../lib/diagnostics.ts';
export { StoreError, StreamSqlError, UsageError } from '../lib/errors.ts';
export type { Plan } from '../lib/plan/types.ts';
export { compileJob } from '../lib/sql/compile.ts';
export { StreamSqlPlugin as default } from './plugin.ts';
