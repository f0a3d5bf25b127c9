import type { SqlFunction } from './definition.ts';
import * as FAMILIES from './families.ts';

/** Every operator and function, by the name that the parser gives its call. */
export const FUNCTIONS: ReadonlyMap<string, SqlFunction> = new Map(
  Object.values(FAMILIES).flatMap((family) => Object.entries(family)),
);
