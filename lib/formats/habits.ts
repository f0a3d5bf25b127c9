import type { Spellings } from './batch.ts';

/** Something that a value shows about how it and its neighbours are written. */
export type Clue =
  'decimal-point' | 'decimal-comma' | 'dmy' | 'mdy' | 'small-epoch' | 'large-epoch' | 'shortened';

/**
 * What settles the values that can be read in two ways. Readers look at it anew for each value.
 * Only a file's habits take clues: a record must read the same whatever came before it.
 */
export interface Habits extends Spellings {
  saw?(clue: Clue): void;
}
