import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cellCodec, toBytes } from '../../lib/connectors/hbase/codecs.ts';
import { BadRow } from '../../lib/errors.ts';
import { Decimal } from '../../lib/values/decimal.ts';
import { hex } from './support.ts';

const SEEDED = { seed: 20_260, numRuns: 200 };
const codecFor = (kind, encoding = 'binary') => cellCodec({ kind }, encoding, 'Asia/Shanghai');
const read = (codec, bytes) => codec.read(Buffer.concat([hex('aa'), bytes, hex('bb')]), 1, 1 + bytes.length);
const bytes = (options) => fc.uint8Array(options).map(Buffer.from);

const VALUES = {
  STRING: fc.string({ unit: 'binary', maxLength: 400, size: 'max' }),
  BINARY: bytes(),
  BOOLEAN: fc.boolean(),
  TINYINT: fc.integer({ min: -128, max: 127 }),
  SMALLINT: fc.integer({ min: -32_768, max: 32_767 }),
  INT: fc.integer(),
  BIGINT: fc.oneof(...[63n, 54n].map((bits) => fc.bigInt({ min: -(2n ** bits), max: 2n ** bits - 1n }))),
  FLOAT: fc.float(),
  DOUBLE: fc.double(),
  DECIMAL: fc
    .tuple(fc.bigInt(), fc.integer({ min: -5, max: 40 }))
    .map((parts) => Decimal.fromUnscaled(...parts)),
  DATE: fc.integer({ min: -700_000, max: 2_900_000 }),
  TIME: fc.integer({ min: 0, max: 86_399_999 }),
  TIMESTAMP: fc.integer({ min: 700_000_000_000, max: 250_000_000_000_000 }),
};

describe.each(['binary', 'text'])('the %s encoding', (encoding) => {
  it.each(Object.keys(VALUES))('gives back every %s', (kind) => {
    const codec = codecFor(kind, encoding);
    const roundTrip = (value) => expect(read(codec, toBytes(codec, value))).toEqual(value);
    fc.assert(
      fc.property(VALUES[kind], (value) => void roundTrip(value)),
      SEEDED,
    );
  });

  it.each(Object.keys(VALUES))('reads any bytes as a %s or refuses the row', (kind) => {
    const codec = codecFor(kind, encoding);
    const property = fc.property(bytes({ minLength: 1, maxLength: 9 }), (cell) => {
      try {
        return read(codec, cell) !== null;
      } catch (error) {
        return error instanceof BadRow;
      }
    });
    fc.assert(property, SEEDED);
  });

  it('takes an empty cell for NULL, except as a string or as bytes', () => {
    const notNull = Object.keys(VALUES).filter((kind) => read(codecFor(kind, encoding), hex('')) !== null);
    expect(notNull).toEqual(['STRING', 'BINARY']);
  });
});

it('keeps the bytes of a STRING that is not UTF-8', () => {
  const codec = codecFor('STRING');
  fc.assert(
    fc.property(bytes({ maxLength: 600, size: 'max' }), (cell) =>
      toBytes(codec, read(codec, cell)).equals(cell),
    ),
    SEEDED,
  );
});

it.each([
  ['TINYINT', -2, 'fe', '-2'],
  ['DATE', 18_262, '00004756', '2020-01-01'],
  ['TIME', 3_600_000, '0036ee80', '01:00:00'],
  ['TIMESTAMP', 1_577_836_800_000, '0000016f5e66e800', '2020-01-01 08:00:00.000'],
  ['TIMESTAMP', -1, 'ffffffffffffffff', '1970-01-01 07:59:59.999'],
  ['FLOAT', Math.fround(21.3), '41aa6666', '21.3'],
  ['BOOLEAN', true, 'ff', 'true'],
])('writes the %s %s', (kind, value, binary, text) => {
  expect(toBytes(codecFor(kind), value).toString('hex')).toBe(binary);
  expect(toBytes(codecFor(kind, 'text'), value).toString()).toBe(text);
});

it('reads a decimal at its declared scale, and refuses one that does not fit', () => {
  const codec = cellCodec({ kind: 'DECIMAL', precision: 4, scale: 3 }, 'binary', 'UTC');
  expect(String(read(codec, hex('00000002ff6a')))).toBe('-1.500');
  expect(() => read(codec, hex('0000000204d2'))).toThrow('out of range for DECIMAL(4, 3)');
});

it.each([
  ['INT', '12345'],
  ['BOOLEAN', '0'],
  ['DECIMAL', '12.345'],
  ['TIMESTAMP', '20200101'],
])('does not misread the text in a binary %s column', (kind, text) => {
  expect(() => read(codecFor(kind), Buffer.from(text))).toThrow('cell_encoding = "text"');
});

it('suggests the binary encoding for a cell that is not text', () => {
  expect(() => read(codecFor('INT', 'text'), hex('0000001e'))).toThrow('cell_encoding = "binary"');
});
