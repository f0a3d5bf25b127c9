import type { Context } from 'aws-lambda';

/** As much of Lambda's context as a handler reads, with the longest timeout. */
export const CONTEXT = { functionName: 'bench', getRemainingTimeInMillis: () => 900_000 } as Context;
