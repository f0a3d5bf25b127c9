import { vi } from 'vitest';
import { compileJob } from '../../lib/sql/compile.ts';
import { Chaos } from '../simulation/chaos.ts';
import { Services } from '../simulation/services.ts';

vi.stubEnv('POWERTOOLS_LOG_LEVEL', 'SILENT');
vi.stubEnv('POWERTOOLS_METRICS_DISABLED', 'true');

export const contextWith = (remainingMs = 60_000) => ({ getRemainingTimeInMillis: () => remainingMs });

export function configOf(name, job, more = {}) {
  const { plan, diagnostics } = compileJob(job);
  if (!plan) throw new Error(JSON.stringify(diagnostics));
  const addresses = { fallback: { hbase: '127.0.0.1:1' } };
  return { name, service: 'shop', stage: 'test', plan, addresses, reads: [], writes: {}, ...more };
}

/** The simulation's services with no faults but those that `before` throws or waits out. */
export function calmWorld() {
  const services = new Services(new Chaos(0));
  const world = { services, before: async (_service, _signal) => {} };
  world.process = {
    async call(service, signal, effect) {
      await world.before(service, signal);
      return effect();
    },
  };
  world.ports = services.portsFor(world.process);
  Object.assign(world.ports.objects, {
    get: async (key) => services.objects.get(key),
    delete: async (key) => void services.objects.delete(key),
    list: (prefix) => [...services.objects.keys()].filter((key) => key.startsWith(prefix)).sort(),
  });
  return world;
}

/** Settles a promise on a fake clock. */
export async function settled(promise) {
  promise.catch(() => {});
  await vi.runAllTimersAsync();
  return promise;
}
