import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, test } from 'vitest';
import { BadRow } from '../../lib/errors.ts';
import { Decimal } from '../../lib/values/decimal.ts';
import { formatDouble, formatFloat } from '../../lib/values/numbers.ts';
import { formatterFor, parserFor } from '../../lib/values/text.ts';
import { decodeUtf8, encodeUtf8, utf8Length, writeUtf8 } from '../../lib/values/utf8.ts';
import { zoneNamed } from '../../lib/values/zone.ts';

const holds = (arbitrary, check, numRuns = 500) =>
  fc.assert(fc.property(arbitrary, check), { seed: 7, numRuns });
const parse = (kind, text) => parserFor({ kind }, 'UTC')(text);

describe('UTF-8', () => {
  const pieces = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.string({ unit: 'binary' }).map((text) => Buffer.from(text)),
    fc.constantFrom(
      [0xef, 0xbf, 0xbd],
      [0xed, 0xb2, 0x80],
      [0xf0, 0x9f, 0x98],
      [0xf0, 0x9f, 0x92, 0x80],
      [0xc0, 0x80],
    ),
  );
  const bytes = fc.array(pieces).map((parts) => Buffer.concat(parts.map((part) => Buffer.from(part))));

  test('any bytes survive a trip through a string', () => {
    holds(bytes, (original) => {
      const text = decodeUtf8(Buffer.from([0xe2, ...original, 0x82]), 1, original.length + 1);
      const target = Buffer.alloc(utf8Length(text) + 2);
      expect(writeUtf8(target, text, 2)).toBe(original.length);
      expect(target.subarray(2)).toEqual(original);
      expect(encodeUtf8(text)).toEqual(original);
    });
  });

  test('text beside a stray byte is read as text', () => {
    expect(decodeUtf8(Buffer.from([0xff, ...Buffer.from('é😀')]))).toBe('\udcffé😀');
  });
});

describe('Decimal', () => {
  test('keeps its digits and scale through text', () => {
    holds(fc.tuple(fc.bigInt(), fc.integer({ min: -50, max: 50 })), ([unscaled, scale]) => {
      const read = Decimal.parse(Decimal.fromUnscaled(unscaled, scale).toString());
      expect([read.unscaled, read.scale]).toEqual([unscaled, scale]);
    });
  });

  test.each([
    ['1.005', '1.01'],
    ['-1.005', '-1.01'],
    ['-0.001', '0.00'],
    ['+.5', '0.50'],
    ['7.', '7.00'],
    ['1e2', '100.00'],
  ])('%s is %s in DECIMAL(5, 2)', (text, expected) => {
    expect(String(parserFor({ kind: 'DECIMAL', precision: 5, scale: 2 }, 'UTC')(text))).toBe(expected);
  });

  test('refuses a number that would take long to write out', () => {
    for (const text of ['1e999999999', '1e-999999999', '0e99999999999999999999', '9'.repeat(1e6)]) {
      expect(() => Decimal.parse(text)).toThrow('at most 1000 digits');
    }
    expect(() => Decimal.fromUnscaled(1n, -(2 ** 31))).toThrow('at most 1000 digits');
    expect(() => Decimal.fromUnscaled(1n << 10_000_000n, 0)).toThrow('at most 1000 digits');
  });
});

describe('text', () => {
  test.each([
    [3, '3.0'],
    [-0, '-0.0'],
    [0.001, '0.001'],
    [0.00075, '7.5E-4'],
    [9_999_999, '9999999.0'],
    [1e7, '1.0E7'],
    [-1.25e21, '-1.25E21'],
  ])('%d is laid out as in Java', (value, text) => {
    expect(formatDouble(value)).toBe(text);
    expect(formatFloat(Math.fround(value))).toBe(text);
  });

  test('a FLOAT of up to six digits prints as it was written', () => {
    holds(
      fc.tuple(fc.integer({ min: -999_999, max: 999_999 }), fc.integer({ min: -20, max: 20 })),
      (parts) => {
        const written = Number(parts.join('e'));
        expect(Number(formatFloat(Math.fround(written)))).toBe(written);
      },
    );
  });

  test.each([
    ['BOOLEAN', fc.boolean()],
    ['TINYINT', fc.integer({ min: -128, max: 127 })],
    ['INT', fc.integer()],
    ['BIGINT', fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
    ['FLOAT', fc.float()],
    ['DOUBLE', fc.double()],
    ['DATE', fc.integer({ min: -1e7, max: 1e7 })],
    ['TIME', fc.integer({ min: 0, max: 86_399_999 })],
    ['TIMESTAMP', fc.integer({ min: -8e15, max: 8e15 })],
  ])('every %s reads back', (kind, values) => {
    holds(values, (value) => {
      expect(parse(kind, formatterFor({ kind }, 'UTC')(value))).toBe(value);
    });
  });

  test.each([
    ['INT', ' +007 ', 7],
    ['INT', '-0', 0],
    ['INT', '4.0e1', 40],
    ['BOOLEAN', 'Yes', true],
    ['DATE', '1970/1/2', 1],
    ['TIME', '0:01', 60_000],
    ['TIMESTAMP', '1970-01-01T08:00:00.123456+08:00', 123],
    ['TIMESTAMP', '1970-01-02', 86_400_000],
  ])('%s reads %j', (kind, text, value) => {
    expect(parse(kind, text)).toBe(value);
  });

  test.each([
    ['INT', '2.5'],
    ['INT', '2147483648'],
    ['INT', '0x10'],
    ['INT', ''],
    ['TINYINT', '128'],
    ['BIGINT', '9223372036854775808'],
    ['FLOAT', '1e39'],
    ['DOUBLE', '1,5'],
    ['BOOLEAN', 'maybe'],
    ['DATE', '2023-02-29'],
    ['DATE', '01/02/2023'],
    ['TIME', '24:00:00'],
    ['TIMESTAMP', '2023-01-01 10:61:00'],
  ])('%s refuses %j', (kind, text) => {
    expect(() => parse(kind, text)).toThrow(BadRow);
  });
});

test.each(['Europe/Berlin', 'Australia/Lord_Howe', 'America/St_Johns'])(
  'the cached offsets of %s are those of luxon, around each change too',
  (name) => {
    const zone = zoneNamed(name);
    const changes = ['2024-03-10', '2024-03-31', '2024-04-06', '2024-10-05', '2024-10-27', '2024-11-03'];
    const instants = fc
      .tuple(fc.constantFrom(...changes), fc.nat(24 * 4), fc.constantFrom(-1, 0))
      .map(([day, quarters, nudge]) => Date.parse(day) + quarters * 900_000 + nudge);
    holds(instants, (epochMs) => {
      const localMs = zone.toLocal(epochMs);
      expect(localMs - epochMs).toBe(DateTime.fromMillis(epochMs, { zone: name }).offset * 60_000);
      expect(zone.toLocal(zone.toEpoch(localMs))).toBe(localMs);
      expect(zone.toEpoch(localMs)).toBeLessThanOrEqual(epochMs);
    });
  },
);
