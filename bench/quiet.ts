import { cpus } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';

const SAMPLE_MS = 200;
const QUIET_SHARE = 0.8;
const LONGEST_WAIT_MS = 30_000;

/** Waits for flushes and compactions to end, so that no run pays for the one before it. */
export async function untilQuiet(): Promise<void> {
  for (let waitedMs = 0; waitedMs < LONGEST_WAIT_MS; waitedMs += SAMPLE_MS) {
    const before = idleMs();
    await delay(SAMPLE_MS);
    if (idleMs() - before >= QUIET_SHARE * SAMPLE_MS) return;
  }
}

/** The mean over all cores. */
function idleMs(): number {
  const cores = cpus();
  return cores.reduce((sum, { times }) => sum + times.idle, 0) / cores.length;
}
