import { BadRow, messageOf } from '../errors.ts';
import { isObject } from './json-members.ts';
import { MAX_JSON_DEPTH } from './limits.ts';

/** Signs of a number that `String` would spell otherwise: `1.50`, `1e3`, 16 digits, `-0`, `0.0000001`. */
const UNUSUAL_NUMBER = /(?:\.\d*0|\d[eE][+-]?\d+|[\d.]{16}|-0|\.0{6}\d+)\s*(?:[,\]}]|$)/;

// Strings are matched only to be passed over.
const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"?`;
const NUMBERS = new RegExp(String.raw`${STRING}|(-?\d[\d.eE+-]*)`, 'gs');
/** Python writes these bare, though JSON has no such words. */
const NOT_FINITE = new RegExp(`${STRING}|(NaN|-?Infinity)`, 'gs');

/**
 * Parses one JSON text at a time. `JSON.parse` is fast but makes every number a double. If a reader needs
 * a number's spelling and the double may not give it back, the text is parsed again, with each number
 * replaced by its place in a list of the spellings.
 */
export class JsonSource {
  #text = '';
  /** Undefined until a reader asks for a spelling. */
  #hasLostSpellings: boolean | undefined;
  #spellings: string[] | undefined;

  /** Throws `BadRow` for text that is not JSON. `convert` may be called twice. */
  read<T>(text: string, convert: (json: unknown, text: string) => T): T {
    this.#text = text;
    this.#hasLostSpellings = undefined;
    this.#spellings = undefined;
    const result = convert(this.#parse(), text);
    if (!this.#hasLostSpellings) return result;
    const spellings: string[] = [];
    this.#spellings = spellings;
    return convert(JSON.parse(this.#rewritten(NUMBERS, (number) => `${spellings.push(number) - 1}`)), text);
  }

  /** Whether the numbers being converted are values. If not, they serve only for `spellingOf`. */
  get hasDoubles(): boolean {
    return this.#spellings === undefined;
  }

  /** Undefined if it is lost, in which case the text is converted again. */
  spellingOf(number: number): string | undefined {
    if (this.#spellings) return this.#spellings[number];
    this.#hasLostSpellings ??= UNUSUAL_NUMBER.test(this.#text);
    return this.#hasLostSpellings ? undefined : String(number);
  }

  /** Part of the parsed JSON as text again, without blanks. */
  textOf(json: unknown, depth = 1): string {
    if (typeof json === 'number') return this.spellingOf(json) ?? '';
    if (typeof json !== 'object' || json === null) return JSON.stringify(json);
    if (depth > MAX_JSON_DEPTH) throw new BadRow(`the JSON is nested more than ${MAX_JSON_DEPTH} deep`);
    const inner = (member: unknown): string => this.textOf(member, depth + 1);
    if (!isObject(json)) return `[${(json as unknown[]).map(inner)}]`;
    return `{${Object.entries(json).map(([key, member]) => `${JSON.stringify(key)}:${inner(member)}`)}}`;
  }

  #parse(): unknown {
    const text = this.#text;
    try {
      return JSON.parse(text);
    } catch (error) {
      if (/NaN|Infinity/.test(text)) this.#text = this.#rewritten(NOT_FINITE, (word) => `"${word}"`);
      if (this.#text !== text) return this.#parse();
      // Newer releases of Node add a line and column, which count within the row and would mislead.
      const cause = messageOf(error).replace(/ \(line \d+ column \d+\)$| is not valid JSON$/, '');
      throw new BadRow(`not valid JSON: ${cause}`);
    }
  }

  #rewritten(words: RegExp, rewrite: (word: string) => string): string {
    try {
      return this.#text.replace(words, (found, word?: string) => (word ? rewrite(word) : found));
    } catch {
      // Millions of escapes in one string exhaust the stack of the regular expression.
      throw new BadRow('a string in the JSON has too many escapes');
    }
  }
}
