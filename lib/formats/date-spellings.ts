import { BadRow } from '../errors.ts';
import { excerpt } from '../values/excerpt.ts';
import { monthNamed } from '../values/time.ts';
import type { Habits } from './habits.ts';

const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?';
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const NAME = String.raw`(?<name>[a-z]{3,9})\.?`;
const YEAR = String.raw`(?<year>\d{4})`;
const DATE_FORMS = [
  String.raw`${YEAR}(?<mark>[-/.])(?<month>\d\d?)\k<mark>${DAY}`,
  String.raw`${YEAR}年(?<month>\d\d?)月${DAY}日`,
  String.raw`${YEAR}(?<month>\d\d)(?<day>\d\d)`,
  String.raw`(?<first>\d\d?)(?<mark>[-/.])(?<second>\d\d?)\k<mark>${YEAR}`,
  `${WEEKDAY}${DAY}[-/ ]${NAME}[-/, ] ?${YEAR}`,
  `${WEEKDAY}${NAME} ${DAY},? ${YEAR}`,
].map((form) => new RegExp(String.raw`^${form}(?:(?:T|,?\s+|(?<=日))(?<time>\d.*))?$`, 'i'));

const ISO_DATE = /^\d{4}-\d\d-\d\d(?:$|[T ][\d:.Z+-]+$)/;
/** A spreadsheet's count of days, which may start in 1900 or in 1904. */
const SERIAL_DATE = /^\d{5}(?:[.,]\d+)?$/;
const TWELVE_HOUR = /^(0?\d|1[0-2])(:\d\d[\d:.]*)\s?([ap])\.?m\.?(.*)$/i;
const CHINESE_TIME = /^(\d\d?)[时点](\d\d?)分(?:(\d\d?)秒)?$/;
const COMPACT_TIME = /^(\d\d)(\d\d)(\d\d)((?:[.Z+-].*)?)$/;
/** As counts of milliseconds, these would fall on the first day of 1970 or after 2500. */
const COMPACT_TIMESTAMP = /^((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)(?:(\d{6})(\d{3})?)?$/;
const COUNT = /^-?\d+(?:\.\d+)?$/;
const LONGEST_SPELLING = 100;

/** A time this close to 1970 is more likely a count of seconds, or a spreadsheet's count of days. */
const SMALL_EPOCH_MS = 1e11;
/** A time this far off is more likely a count of microseconds, or the digits of a date and a time. */
const LARGE_EPOCH_MS = 1e13;

/**
 * Rewrites a date, with any time after it, as SQL spells it. Other text is left for the parser to refuse.
 * Throws `BadRow` if it could be two dates.
 */
export function standardDate(text: string, habits: Habits): string {
  if (ISO_DATE.test(text) || text.length > LONGEST_SPELLING) return text;
  if (SERIAL_DATE.test(text)) {
    throw new BadRow(
      `${excerpt(text)} is no date; if a spreadsheet saved it, format the cells as dates first`,
    );
  }
  const fields = DATE_FORMS.find((form) => form.test(text))?.exec(text)?.groups;
  if (!fields) return text;
  const { year, name, first, second, mark, time } = fields;
  let { month, day } = fields;
  if (name) month = String(monthNamed(name));
  if (month === '0') return text;
  if (first && second) {
    // No country writes the month first with dots.
    const dayFirst = mark === '.' || isDayFirst(text, Number(first), Number(second), habits);
    [day, month] = dayFirst ? [first, second] : [second, first];
  }
  return `${year}-${month}-${day}${time ? ` ${standardTime(time)}` : ''}`;
}

/** Rewrites a time of day as SQL spells it, with 24 hours. */
export function standardTime(text: string): string {
  if (text.length > LONGEST_SPELLING) return text;
  const [, hour, rest, half, offset] = TWELVE_HOUR.exec(text) ?? [];
  if (half) return `${(Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0)}${rest}${offset}`;
  const [, hours, minutes = '', seconds = '0', after = ''] =
    CHINESE_TIME.exec(text) ?? COMPACT_TIME.exec(text) ?? [];
  return hours ? `${hours}:${minutes.padStart(2, '0')}:${seconds.padStart(2, '0')}${after}` : text;
}

/** The milliseconds that the text of a TIMESTAMP counts, or else the text as SQL spells it. */
export function standardTimestamp(text: string, habits: Habits): number | string {
  if (!COUNT.test(text)) return standardDate(text, habits);
  const [, date, time = '000000', millis = '0'] =
    (!habits.epochSeconds && COMPACT_TIMESTAMP.exec(text)) || [];
  return date ? standardDate(`${date} ${time}.${millis}`, habits) : epochMillis(Number(text), habits);
}

/** Reads a number in a TIMESTAMP column. */
export function epochMillis(count: number, habits: Habits): number {
  const ms = habits.epochSeconds ? Math.round(count * 1000) : count;
  if (!Number.isSafeInteger(ms)) {
    const hint = Number.isInteger(ms) ? '' : '; for a file that counts seconds, pass --epoch-unit seconds';
    throw new BadRow(`${count} is not a TIMESTAMP in milliseconds since 1970${hint}`);
  }
  if (ms > 0 && ms < SMALL_EPOCH_MS) habits.saw?.('small-epoch');
  if (ms >= LARGE_EPOCH_MS) habits.saw?.('large-epoch');
  return ms + 0;
}

function isDayFirst(text: string, first: number, second: number, habits: Habits): boolean {
  if (first === second || (first > 12 && second > 12)) return true;
  const evident = first > 12 ? 'dmy' : second > 12 ? 'mdy' : undefined;
  if (evident) habits.saw?.(evident);
  const order = habits.dateOrder ?? evident;
  if (!order) {
    throw new BadRow(
      `${excerpt(text)} could have the day or the month first; ` +
        'for a file, say which with --date-order dmy or --date-order mdy',
    );
  }
  if (evident && evident !== order)
    throw new BadRow(`${excerpt(text)} does not follow --date-order ${order}`);
  return order === 'dmy';
}
