import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  frameworkIds,
  functionKey,
  lambdaName,
  partId,
  readerId,
  streamId,
} from '../../lib/deployment/names.ts';

const LOOKALIKES = [
  'cars',
  'Cars',
  'a_b',
  'aB',
  'a-b',
  'a b',
  'aUnderscoreb',
  'aDashb',
  '车辆',
  '天气',
  '__proto__',
];
const LONG = ['a', 'b'].map((end) => 'x'.repeat(300) + end);

describe('names', () => {
  it('stay as they are in deployed stacks', () => {
    const [reader, stream] = [{ name: 'fast_cars' }, { name: 'cars', id: 'stream:cars' }];
    expect([
      streamId(stream),
      partId(reader, 'Role'),
      readerId(reader, stream, 'Mapping'),
      functionKey('fast_cars'),
      functionKey('天气'),
    ]).toMatchInlineSnapshot(`
      [
        "StreamSqlCarsStreamF8F653EA",
        "StreamSqlFastCarsRole397BCF9D",
        "StreamSqlFastCarsCarsMapping34096003",
        "fast_cars",
        "stream-b2ead730",
      ]
    `);
  });

  it('are legal and distinct for any streams and stages', () => {
    const check = (names) => {
      const keys = names.map(functionKey);
      const ids = [
        ...names.map((name) => partId({ name }, 'Role')),
        ...keys.map((key) => frameworkIds(key).lambda),
      ];
      const lambdas = ['dev', 'prod'].flatMap((stage) =>
        keys.map((key) => lambdaName('s'.repeat(60), stage, key)),
      );
      for (const id of ids) expect(id).toMatch(/^[A-Za-z0-9]{1,255}$/);
      for (const name of lambdas) expect(name).toMatch(/^[\w-]{1,64}$/);
      expect(new Set([...ids, ...lambdas]).size).toBe(names.length * 4);
    };
    const names = fc.uniqueArray(
      fc.oneof(fc.string({ minLength: 1 }), fc.string({ unit: 'binary', minLength: 1 })),
    );
    fc.assert(fc.property(names, check), { seed: 6, examples: [[[...LOOKALIKES, ...LONG]]] });
  });
});
