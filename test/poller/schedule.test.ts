import { afterEach, expect, test, vi } from 'vitest';
import { rateMs, runSchedule } from '../../local/poller/schedule.ts';

afterEach(() => vi.useRealTimers());

test.each([
  ['rate(1 minute)', 60_000],
  ['rate(12 hours)', 43_200_000],
  ['rate(2 days)', 172_800_000],
  ['rate(0 minutes)', undefined],
  ['cron(0 3 * * ? *)', undefined],
])('the period of %s is %s', (expression, ms) => expect(rateMs(expression)).toBe(ms));

test('a schedule fires once a period, goes on after a failure, and stops on abort', async () => {
  vi.useFakeTimers();
  const stop = new AbortController();
  const invoke = vi.fn().mockRejectedValueOnce(new Error('refused')).mockResolvedValue({ reply: null });
  const warn = vi.fn();
  const running = runSchedule({ periodMs: 60_000, event: { streamsql: 'sweep' }, invoke, warn }, stop.signal);
  await vi.advanceTimersByTimeAsync(179_999);
  stop.abort();
  await running;
  await vi.advanceTimersByTimeAsync(600_000);
  expect(invoke.mock.calls.map(([event]) => event)).toEqual([{ streamsql: 'sweep' }, { streamsql: 'sweep' }]);
  expect(warn.mock.calls).toEqual([['a scheduled event failed: refused']]);
});
