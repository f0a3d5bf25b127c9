import { ARITHMETIC } from './arithmetic.ts';
import { CALENDAR } from './calendar.ts';
import { CLOCK } from './clock.ts';
import { COLLECTIONS } from './collections.ts';
import { COMPARISON } from './comparison.ts';
import type { SqlFunction } from './definition.ts';
import { EXTRACTION } from './extraction.ts';
import { HASHES } from './hashes.ts';
import { LOGIC } from './logic.ts';
import { MATH } from './math.ts';
import { PATTERNS } from './patterns.ts';
import { STRINGS } from './strings.ts';

/** Every operator and function, by the name that the parser gives its call. */
export const FUNCTIONS: ReadonlyMap<string, SqlFunction> = new Map(
  [
    ARITHMETIC,
    COMPARISON,
    LOGIC,
    MATH,
    STRINGS,
    PATTERNS,
    EXTRACTION,
    HASHES,
    CALENDAR,
    CLOCK,
    COLLECTIONS,
  ].flatMap((family) => Object.entries(family)),
);
