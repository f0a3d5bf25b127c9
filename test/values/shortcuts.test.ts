import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatDouble, shortNumber } from '../../lib/values/numbers.ts';
import { decodeUtf8, encodeUtf8, utf8Length, writeUtf8 } from '../../lib/values/utf8.ts';

const check = (...args) => fc.assert(fc.property(...args), { seed: 5, numRuns: 3000 });

it('reads a short number as Number does, and nothing else', () => {
  check(fc.stringMatching(/^-?[0-9]{1,7}(\.[0-9]{0,6})?$/), (text) => {
    expect(shortNumber(text)).toBe(Number(text));
  });
  for (const text of ['', '-', '.', '-.', '1.2.3', '1e3', ' 1', '1-', '9007199254740993'])
    expect(shortNumber(text), text).toBeUndefined();
});

it('writes a number of few decimals with the digits that String finds', () => {
  check(
    fc.integer({ min: -9_999_999_999, max: 9_999_999_999 }),
    fc.integer({ min: 3, max: 5 }),
    (digits, scale) => {
      const value = digits / 10 ** scale;
      fc.pre(Math.abs(value) >= 1e-3);
      expect(formatDouble(value)).toBe(Number.isInteger(value) ? `${value}.0` : `${value}`);
    },
  );
  expect([-0.5, 0.1 + 0.2, 9_999_999.9999].map(formatDouble)).toEqual([
    '-0.5',
    '0.30000000000000004',
    '9999999.9999',
  ]);
});

it.each([0, 1, 30, 31, 32, 33, 1023, 1024])(
  'keeps text of %i ASCII characters and any one more',
  (length) => {
    for (const last of ['', '\x7f', 'é', 'Ā', '北', '😀', '\udc80']) {
      const text = 'a'.repeat(length) + last;
      const bytes = Buffer.alloc(utf8Length(text) + 2, '|');
      expect(writeUtf8(bytes, text, 1)).toBe(bytes.length - 2);
      expect(bytes).toEqual(encodeUtf8(`|${text}|`));
      expect(decodeUtf8(bytes, 1, bytes.length - 1)).toBe(text);
    }
  },
);
