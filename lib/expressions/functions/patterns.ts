// Patterns run on RE2, which never backtracks, so none takes exponential time.
import { RE2JS, RE2JSException } from 're2js';
import { BadRow } from '../../errors.ts';
import { excerpt } from '../../values/excerpt.ts';
import { BOOLEAN, STRING } from '../typing.ts';
import { characterCount } from './characters.ts';
import { type Family, prepared, type SqlFunction, signature, specialised } from './definition.ts';

const MAX_PATTERN_LENGTH = 10_000;
const REGEX_SYNTAX = /[\\^$.|?*+()[\]{}]/;
const WILDCARDS = new Map([
  ['%', '.*'],
  ['_', '.'],
]);
/** What SIMILAR TO shares with regular expressions, outside and inside square brackets. */
const SIMILAR_OPERATORS = '|*+?{}(),[';
const CLASS_OPERATORS = '^-[]:';
const NAMED_CLASS = /\[:(ALPHA|UPPER|LOWER|DIGIT|ALNUM|SPACE|WHITESPACE):\]/gi;

export const PATTERNS: Family = {
  LIKE: matching(likeToRegex),
  'SIMILAR TO': matching(similarToRegex),
  STRING_TO_ARRAY: specialised(signature([STRING, STRING], { kind: 'ARRAY', element: STRING }), (call) => {
    const splitterFor = prepared(call.constants[1], splitter);
    return (text: string, separator: string) => splitterFor(separator)(text);
  }),
};

/** A character of a pattern, and whether the ESCAPE character stood before it. */
interface Token {
  character: string;
  escaped: boolean;
}

function matching(toRegex: (tokens: Token[]) => string): SqlFunction {
  return specialised(signature([STRING, STRING, STRING], BOOLEAN, 2), ({ args, constants }) => {
    const [, fixedPattern, fixedEscape] = constants;
    const compilerFor = (escapeMark?: string): ((pattern: string) => RE2JS) => {
      if (escapeMark !== undefined && characterCount(escapeMark) !== 1) {
        throw new BadRow(`ESCAPE takes one character, not ${excerpt(escapeMark)}`);
      }
      return prepared(fixedPattern, (pattern) =>
        compileRegex(pattern, () => toRegex(tokensOf(pattern, escapeMark)), RE2JS.DOTALL),
      );
    };
    if (args.length === 2) {
      const regexFor = compilerFor();
      return (text: string, pattern: string) => regexFor(pattern).testExact(text);
    }
    const withEscape = prepared(fixedEscape, compilerFor);
    return (text: string, pattern: string, escapeMark: string) =>
      withEscape(escapeMark)(pattern).testExact(text);
  });
}

function tokensOf(pattern: string, escapeMark: string | undefined): Token[] {
  const tokens: Token[] = [];
  let escaped = false;
  for (const character of pattern) {
    const escapes: boolean = !escaped && character === escapeMark;
    if (!escapes) tokens.push({ character, escaped });
    escaped = escapes;
  }
  if (escaped) throw new BadRow(`The pattern ${excerpt(pattern)} ends in its ESCAPE character`);
  return tokens;
}

function likeToRegex(tokens: Token[]): string {
  return tokens
    .map(({ character, escaped }) => (!escaped && WILDCARDS.get(character)) || quoted(character))
    .join('');
}

function similarToRegex(tokens: Token[]): string {
  let depth = 0;
  const parts = tokens.map((token) => {
    const { character, escaped } = token;
    const inClass = depth > 0;
    if (escaped || !(inClass ? CLASS_OPERATORS : SIMILAR_OPERATORS).includes(character)) {
      return inClass ? quoted(character) : likeToRegex([token]);
    }
    if (character === '[') depth++;
    if (character === ']') depth--;
    return character;
  });
  return parts.join('').replace(NAMED_CLASS, (name) => name.toLowerCase().replace('white', ''));
}

function quoted(character: string): string {
  return /[A-Za-z0-9]/.test(character) ? character : `\\x{${character.codePointAt(0)?.toString(16)}}`;
}

/** Splits as Java does, dropping empty parts from the end. */
function splitter(separator: string): (text: string) => string[] {
  if (separator === '' || REGEX_SYNTAX.test(separator)) {
    const regex = compileRegex(separator, () => separator);
    return (text) => regex.split(text);
  }
  return (text) => {
    const parts = text.split(separator);
    while (text !== '' && parts.at(-1) === '') parts.pop();
    return parts;
  };
}

function compileRegex(pattern: string, translate: () => string, flags = 0): RE2JS {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw new BadRow(`A pattern has ${pattern.length} characters; the limit is ${MAX_PATTERN_LENGTH}`);
  }
  try {
    return RE2JS.compile(translate(), flags);
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const cause = error.message.replace('error parsing regexp: ', '').split(':')[0];
    throw new BadRow(`The pattern ${excerpt(pattern)} cannot be used: ${cause}`);
  }
}
