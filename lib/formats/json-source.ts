import { LosslessNumber, parse as parseExactly } from 'lossless-json';
import { BadRow, messageOf } from '../errors.ts';
import { isObject } from './json-members.ts';
import { MAX_JSON_DEPTH } from './limits.ts';

/** Signs of a number that `String` would spell otherwise: `1.50`, `1e3`, 16 digits, `-0`, `0.0000001`. */
const UNUSUAL_NUMBER = /(?:\.\d*0|\d[eE][+-]?\d+|[\d.]{16}|-0|\.0{6}\d+)\s*(?:[,\]}]|$)/;

/** Python and Jackson write these bare, though JSON has no such words. Strings are matched to be passed over. */
const STRING_OR_NOT_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"?|(NaN|-?Infinity)/g;

const TOO_DEEP = `the JSON is nested more than ${MAX_JSON_DEPTH} deep`;

/**
 * Parses one JSON text at a time. `JSON.parse` is fast but makes every number a double, so a text is
 * parsed again, exactly, if a reader needs the spelling of a number and the double may not give it back.
 */
export class JsonSource {
  #text = '';
  /** Undefined until a reader asks. */
  #keptSpellings: boolean | undefined;

  /** Throws `BadRow` for text that is not JSON. `convert` may be called twice. */
  read<T>(text: string, convert: (json: unknown, text: string) => T): T {
    this.#text = text;
    this.#keptSpellings = undefined;
    const result = convert(this.#parse(), text);
    if (this.#keptSpellings !== false) return result;
    this.#keptSpellings = true;
    try {
      return convert(
        parseExactly(this.#text, undefined, { onDuplicateKey: ({ newValue }) => newValue }),
        text,
      );
    } catch (error) {
      throw error instanceof RangeError ? new BadRow(TOO_DEEP) : error;
    }
  }

  /** Whether the numbers being converted still have their spelling. If not, the result is thrown away. */
  keptSpellings(): boolean {
    this.#keptSpellings ??= !UNUSUAL_NUMBER.test(this.#text);
    return this.#keptSpellings;
  }

  #parse(): unknown {
    const text = this.#text;
    try {
      return JSON.parse(text);
    } catch (error) {
      if (/NaN|Infinity/.test(text)) {
        this.#text = text.replace(STRING_OR_NOT_FINITE, (found, word) => (word ? `"${word}"` : found));
        if (this.#text !== text) return this.#parse();
      }
      // Newer releases of Node add a line and column, which count within the row and would mislead.
      const cause = messageOf(error).replace(/ \(line \d+ column \d+\)$| is not valid JSON$/, '');
      throw new BadRow(`not valid JSON: ${cause}`);
    }
  }
}

/** Parsed JSON as text again, without blanks. */
export function jsonText(json: unknown, depth = 1): string {
  if (json instanceof LosslessNumber) return json.value;
  if (depth > MAX_JSON_DEPTH && typeof json === 'object') throw new BadRow(TOO_DEEP);
  if (Array.isArray(json)) return `[${json.map((element) => jsonText(element, depth + 1)).join(',')}]`;
  if (!isObject(json)) return JSON.stringify(json);
  return `{${Object.keys(json).map((key) => `${JSON.stringify(key)}:${jsonText(json[key], depth + 1)}`)}}`;
}
