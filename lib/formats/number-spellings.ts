import { BadRow } from '../errors.ts';
import { excerpt } from '../values/excerpt.ts';
import type { Habits } from './habits.ts';

const WHOLE = /^-?\d+$/;
/** One mark before three digits: a fraction in one country, a thousand in the next. */
const EITHER_WAY = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/;
const WITH_POINT = /^[+-]?\d*\.\d+(?:e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?\d+,\d+(?:e[+-]?\d+)?$/i;
const GROUPED = /^([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?$/;
/** How a spreadsheet shows, and saves, a whole number of 12 digits or more. */
const SHORTENED = /^-?\d(?:[.,]\d{1,5})?E\+1[1-9]$/;
const NOT_FINITE = /^([+-]?)(?:(nan)|inf|infinity|∞)$/i;
const LONGEST_SPELLING = 100;

/**
 * Rewrites a number as SQL spells it: `1.234,5` becomes `1234.5`. Other text is left for the parser to
 * refuse. `isInteger` says that the column takes no fraction. Throws `BadRow` if it could be two numbers.
 */
export function standardNumber(written: string, habits: Habits, isInteger: boolean): string {
  if (WHOLE.test(written) || written.length > LONGEST_SPELLING) return written;
  if (isInteger && SHORTENED.test(written)) habits.saw?.('shortened');
  const hasPoint = WITH_POINT.test(written);
  const text = hasPoint ? written : inAscii(written);
  const mark = hasPoint && text[text.length - 4] !== '.' ? undefined : EITHER_WAY.exec(text)?.[1];
  if (mark) return settle(text, mark, habits, isInteger);
  if (hasPoint || WITH_POINT.test(text)) {
    habits.saw?.('decimal-point');
    return text;
  }
  if (WITH_COMMA.test(text)) {
    habits.saw?.('decimal-comma');
    return text.replace(',', '.');
  }
  const [, whole, groupMark, decimalMark, fraction] = GROUPED.exec(text) ?? [];
  if (whole) {
    if (groupMark === '.' || decimalMark === ',') habits.saw?.('decimal-comma');
    if (groupMark === ',' || decimalMark === '.') habits.saw?.('decimal-point');
    return whole.replaceAll(groupMark as string, '') + (fraction ? `.${fraction}` : '');
  }
  const [notFinite, sign, nan] = NOT_FINITE.exec(text) ?? [];
  if (notFinite) return nan ? 'NaN' : `${sign}Infinity`;
  return WHOLE.test(text) ? text : written;
}

/** Only full-width forms, narrow blanks and the minus sign: NFKC as a whole would turn 10² into 102. */
function inAscii(text: string): string {
  return text
    .replace(/[\uff0b-\uff19\u00a0\u2009\u202f]/g, (found) => found.normalize('NFKC'))
    .replace('−', '-');
}

function settle(text: string, mark: string, { decimalComma }: Habits, isInteger: boolean): string {
  const asFraction = text.replace(',', '.');
  const asThousands = text.replace(mark, '');
  if (decimalComma !== undefined) return decimalComma === (mark === ',') ? asFraction : asThousands;
  if (mark === '.' && !isInteger) return text;
  throw new BadRow(
    `${excerpt(text)} could be ${Number(asFraction)} or ${asThousands}; ` +
      'for a file, say which with --decimal-mark point or --decimal-mark comma',
  );
}
