import { setImmediate as turn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { pump } from '../../lib/runtime/pump.ts';

const parcel = (id) => ({ id, batch: { rows: [], bytes: 2_500_000 } });

/** A pump whose sends end when the test says so. */
function setUp(parcels, options = {}) {
  const sends = [];
  const confirmed = [];
  const result = pump(parcels, {
    send: () => new Promise((resolve, reject) => sends.push({ resolve, reject })),
    confirm: ({ id }) => void confirmed.push(id),
    ...options,
  }).catch((error) => error);
  return { sends, confirmed, result };
}

async function* idleAfter(...parcels) {
  yield* parcels;
  await new Promise(() => {});
}

it('confirms in input order, whatever order the sends end in', async () => {
  const { sends, confirmed, result } = setUp([0, 1, 2].map(parcel));
  sends[2].resolve();
  sends[1].resolve();
  await turn();
  expect(confirmed).toEqual([]);
  sends[0].resolve();
  expect([await result, confirmed]).toEqual([true, [0, 1, 2]]);
});

it('confirms what came before a failure, and nothing after it', async () => {
  const { sends, confirmed, result } = setUp([0, 1, 2].map(parcel));
  sends[2].resolve();
  sends[1].reject('down');
  await turn();
  sends[0].resolve();
  expect([await result, confirmed]).toEqual(['down', [0]]);
});

it('reads no further ahead than its capacity', async () => {
  const { sends } = setUp(Array.from({ length: 100 }, (_, id) => parcel(id)));
  await turn();
  expect(sends).toHaveLength(4);
  sends[0].resolve();
  await turn();
  expect(sends).toHaveLength(5);
});

it('reads one parcel ahead, and no more, while the stores have enough to do', async () => {
  const { sends } = setUp([0, 1, 2, 3].map(parcel), { isHungry: () => false });
  await turn();
  expect(sends).toHaveLength(2);
});

it('reads on when a store runs dry behind a parcel that is slow', async () => {
  let isHungry = false;
  const { sends } = setUp([0, 1, 2].map(parcel), { isHungry: () => isHungry });
  await turn();
  isHungry = true;
  await expect.poll(() => sends).toHaveLength(3);
});

it('reports a failure while its input is idle', async () => {
  const { sends, result } = setUp(idleAfter(parcel(0)));
  await turn();
  sends[0].reject('down');
  expect(await result).toBe('down');
});

it('drains while its input is idle, and finishes what it has read', async () => {
  const drain = new AbortController();
  const { sends, confirmed, result } = setUp(idleAfter(parcel(0)), { drain: drain.signal });
  await turn();
  drain.abort();
  await turn();
  sends[0].resolve();
  expect([await result, confirmed]).toEqual([false, [0]]);
});
