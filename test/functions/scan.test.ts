import { readFileSync } from 'node:fs';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { scanHandler } from '../../functions/shared/scan-handler.ts';
import { StoreError } from '../../lib/errors.ts';
import { scanStatus } from '../../lib/runtime/scan/status.ts';
import { sleep } from '../simulation/chaos.ts';
import { calmWorld, configOf, contextWith, settled } from './world.ts';

const jobOn = (table) => `CREATE SOURCE STREAM cars (k STRING)
  WITH (type = "cloudtable", region = "r", cluster_id = "c", table_name = "${table}", table_columns = "rowKey")`;
const TABLE = Array.from({ length: 700 }, (_, index) => String(index).padStart(3, '0')).map((key) => ({
  key,
  row: [key],
}));
const MINUTE = 60_000;

function setUp({ world = calmWorld(), table = 'cars', incremental = false } = {}) {
  const requests = [];
  const source = world.services.sourceFor(world.process, TABLE);
  const open = (plan) => {
    const store = source.open(plan);
    return { ...store, scan: (request, signal) => requests.push(request) && store.scan(request, signal) };
  };
  const config = configOf('cars', jobOn(table), { writes: { cars: 'cars' }, scan: { incremental } });
  const handler = scanHandler(config, { open }, world.ports);
  const start = (event, remainingMs) => handler(event, contextWith(remainingMs));
  const invoke = (event, remainingMs) => settled(start(event, remainingMs));
  const take = () => ({ Records: [{ messageId: 'id', body: world.services.messages.shift().body }] });
  const drainQueue = async (remainingMs) => {
    let invocations = 0;
    for (; world.services.messages.length > 0; invocations++) await invoke(take(), remainingMs);
    return invocations;
  };
  return {
    world,
    requests,
    start,
    invoke,
    take,
    drainQueue,
    status: () => scanStatus(world.ports.checkpoints, 'cars'),
  };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

it('scans a new source by itself, again when it changes, and not when it is unchanged', async () => {
  const { world, invoke, drainQueue, status } = setUp();
  expect((await invoke({ streamsql: 'sweep' })).started).toBe(true);
  expect((await invoke({ streamsql: 'sweep' })).started).toBe(false);
  await drainQueue();
  expect(await status()).toMatchObject({ state: 'finished', rows: 700, ranges: 3, rangesDone: 3 });
  expect((await setUp({ world }).invoke({ streamsql: 'sweep' })).started).toBe(false);
  expect((await setUp({ world, table: 'trucks' }).invoke({ streamsql: 'sweep' })).started).toBe(true);
});

it('carries a range through as many invocations as it needs', async () => {
  const { world, invoke, drainQueue, status } = setUp();
  world.before = (service) => service === 'HBase' && sleep(2000);
  await invoke({ streamsql: 'scan' });
  expect(await drainQueue(8000)).toBeGreaterThan(40);
  expect(await status()).toMatchObject({ state: 'finished', rows: 700 });
});

it('stops a range that makes no progress, with its error, until the scan command revives it', async () => {
  const { world, invoke, drainQueue, status } = setUp();
  await invoke({ streamsql: 'scan' });
  world.before = async (service) => {
    if (service === 'Kinesis') throw new StoreError('setup', 'No such stream.');
  };
  let sweeps = 0;
  for (; (await drainQueue()) > 0; sweeps++) await invoke({ streamsql: 'sweep' });
  expect([sweeps, await status()]).toMatchObject([
    10,
    { state: 'stopped', rows: 0, error: 'No such stream.' },
  ]);

  world.before = () => {};
  expect((await invoke({ streamsql: 'scan' })).started).toBe(false);
  await drainQueue();
  expect(await status()).toMatchObject({ state: 'finished', rows: 700 });
});

it('leaves a leased range alone, and fences off the holder once the pass is restarted', async () => {
  const { world, start, take, status } = setUp();
  await start({ streamsql: 'scan' });
  world.before = (service) => service === 'Kinesis' && sleep(1000);
  const message = take();
  const holder = start(message);
  await vi.advanceTimersByTimeAsync(500);
  expect(await start(message)).toEqual({ batchItemFailures: [{ itemIdentifier: 'id' }] });
  await start({ streamsql: 'scan', restart: true });
  await settled(holder);
  expect(await status()).toMatchObject({ state: 'running', rows: 0 });
  expect([...world.services.checkpoints.values()].map((group) => group.size).sort()).toEqual([0, 1, 3]);
});

it('asks a scheduled pass for what changed since the last complete pass over the whole table', async () => {
  const { invoke, drainQueue, requests } = setUp({ incremental: true });
  const pass = async (event) => {
    vi.advanceTimersByTime(10 * MINUTE);
    const startedMs = Date.now();
    await invoke({ streamsql: 'scan', ...event });
    await drainQueue();
    return { startedMs, changed: requests.at(-1).changed };
  };
  const first = await pass({ scheduled: true });
  const partial = await pass({ start: '30' });
  const second = await pass({ scheduled: true });
  expect([first.changed, partial.changed]).toEqual([undefined, undefined]);
  expect(second.changed).toEqual({ fromMs: first.startedMs - 30_000, toMs: second.startedMs + 30_000 });
  expect((await pass({ scheduled: true })).changed.fromMs).toBe(second.startedMs - 30_000);
});

it('goes on from the checkpoints of format version 1, and refuses a later version', async () => {
  const fixture = readFileSync(new URL('../runtime/fixtures/v1/checkpoints.json', import.meta.url), 'utf8');
  const loaded = (text) => {
    const scan = setUp();
    for (const [group, items] of Object.entries(JSON.parse(text))) {
      scan.world.services.checkpoints.set(group, new Map(items.map((item) => [item.id, item])));
    }
    return scan;
  };
  vi.setSystemTime('2027-01-01');
  const { invoke, drainQueue, status, requests } = loaded(fixture);
  expect(await invoke({ streamsql: 'sweep' })).toEqual({ started: false, requeued: 1 });
  await drainQueue();
  expect(await status()).toMatchObject({ state: 'finished', incremental: true, rows: 700 });
  expect(requests).toMatchObject([{ start: Buffer.from('697\0'), changed: { fromMs: 1_797_861_570_000 } }]);

  const later = loaded(fixture.replaceAll('streamsql\\":1', 'streamsql\\":2'));
  await expect(later.invoke({ streamsql: 'sweep' })).rejects.toThrow(/format version 2/);
});
