// One line for each family: a function's bundle keeps only the lines that its job needs.
export { ARITHMETIC } from './arithmetic.ts';
export { CALENDAR } from './calendar.ts';
export { CLOCK } from './clock.ts';
export { COLLECTIONS } from './collections.ts';
export { COMPARISON } from './comparison.ts';
export { EXTRACTION } from './extraction.ts';
export { HASHES } from './hashes.ts';
export { LOGIC } from './logic.ts';
export { MATH } from './math.ts';
export { PATTERNS } from './patterns.ts';
export { STRINGS } from './strings.ts';
