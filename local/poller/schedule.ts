import { messageOf } from '../../lib/errors.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../lib/values/zone.ts';
import type { Invoke } from './invocation.ts';

const UNIT_MS: Record<string, number> = { minute: MINUTE_MS, hour: HOUR_MS, day: DAY_MS };
/** Node runs a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** The period of `rate(5 minutes)`; undefined for any other kind of expression. */
export function rateMs(expression: string): number | undefined {
  const [, count, unit = ''] = /^rate\(\s*([1-9]\d*)\s+(minute|hour|day)s?\s*\)$/.exec(expression) ?? [];
  return count === undefined ? undefined : Number(count) * (UNIT_MS[unit] ?? 0);
}

export interface Schedule {
  periodMs: number;
  event: unknown;
  invoke: Invoke;
  warn(message: string): void;
}

/** Sends the event once a period, whether or not the last one has been answered, until the signal aborts. */
export function runSchedule({ periodMs, event, invoke, warn }: Schedule, signal: AbortSignal): Promise<void> {
  async function fire(): Promise<void> {
    const invocation = await invoke(event, signal).catch((error) => ({ error: messageOf(error) }));
    if ('error' in invocation && !signal.aborted) warn(`a scheduled event failed: ${invocation.error}`);
  }
  return new Promise((resolve) => {
    const timer = setInterval(fire, Math.min(periodMs, MAX_TIMER_MS));
    signal.addEventListener('abort', () => resolve(clearInterval(timer)), { once: true });
  });
}
