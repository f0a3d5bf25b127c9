import type { Spellings } from '../batch.ts';
import type { DataFileOptions } from '../data-file-options.ts';
import type { Clue, Habits } from '../habits.ts';

/** The flag that makes a clue's notice needless. */
const SETTLED_BY: Partial<Record<Clue, keyof DataFileOptions>> = {
  'decimal-comma': 'decimalMark',
  dmy: 'dateOrder',
  mdy: 'dateOrder',
  'small-epoch': 'epochUnit',
};

const NOTICES: Partial<Record<Clue, string>> = {
  'decimal-comma': 'has numbers with a decimal comma. To be sure of ones like 1,234, pass --decimal-mark.',
  dmy: 'has dates with the day first. To be sure of ones like 03/04/2026, pass --date-order.',
  mdy: 'has dates with the month first. To be sure of ones like 03/04/2026, pass --date-order.',
  'small-epoch':
    'has a TIMESTAMP that falls in the early 1970s, since a number counts milliseconds. ' +
    'If it counts seconds, pass --epoch-unit seconds.',
  'large-epoch':
    'has a TIMESTAMP that falls after the year 2285, since a number counts milliseconds. ' +
    'If it means something else, write it as text, such as "2026-03-04 13:05:00".',
  shortened:
    'has whole numbers such as 1.23457E+12, whose last digits a spreadsheet may have dropped. ' +
    'If so, format the cells as numbers or text, and save it again.',
};

/** A file's habits: what the user said, or else what its values have shown so far without contradiction. */
export class FileHabits implements Habits {
  decimalComma: boolean | undefined;
  dateOrder: 'dmy' | 'mdy' | undefined;
  readonly epochSeconds: boolean | undefined;
  readonly #options: DataFileOptions;
  readonly #notice: (predicate: string) => void;
  readonly #clues = new Set<Clue>();

  constructor(options: DataFileOptions, notice: (predicate: string) => void) {
    this.#options = options;
    this.#notice = notice;
    this.epochSeconds = options.epochUnit === 'seconds' || undefined;
    this.#settle();
  }

  get clueCount(): number {
    return this.#clues.size;
  }

  saw(clue: Clue): void {
    if (this.#clues.has(clue)) return;
    this.#clues.add(clue);
    this.#settle();
    const [notice, flag] = [NOTICES[clue], SETTLED_BY[clue]];
    if (notice && !(flag && this.#options[flag])) this.#notice(notice);
  }

  /** What is known now, with no member for what is not. */
  known(): Spellings {
    const { decimalComma, dateOrder, epochSeconds } = this;
    return {
      ...(decimalComma !== undefined && { decimalComma }),
      ...(dateOrder && { dateOrder }),
      ...(epochSeconds && { epochSeconds }),
    };
  }

  #settle(): void {
    const { decimalMark, dateOrder } = this.#options;
    const shownMark = this.#soleOf('decimal-point', 'decimal-comma');
    this.decimalComma = decimalMark ? decimalMark === 'comma' : shownMark && shownMark === 'decimal-comma';
    this.dateOrder = dateOrder ?? this.#soleOf('dmy', 'mdy');
  }

  #soleOf<Rival extends Clue>(...rivals: Rival[]): Rival | undefined {
    const seen = rivals.filter((clue) => this.#clues.has(clue));
    return seen.length === 1 ? seen[0] : undefined;
  }
}
