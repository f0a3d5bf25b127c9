import type { RetryCounts } from '../../deployment/contract.ts';
import { isScanned } from '../../plan/topology.ts';
import type { Plan, SinkPlan } from '../../plan/types.ts';
import { loadConnectors } from '../connectors.ts';
import { Delivery } from '../delivery.ts';
import { listParkedObjects } from '../parked/listing.ts';
import { Parking } from '../parked/parking.ts';
import { retryObject } from '../parked/retry.ts';
import type { ObjectPort } from '../ports.ts';
import { folderObjects } from './files.ts';
import { bindOutputs, localSinks } from './local-sinks.ts';
import { lockFolder } from './lock.ts';
import { type LocalOptions, localPolicy, RUN_OWNER, stateFolder } from './options.ts';

/** Sends the rows that `run` parked through the job as it now stands. Outputs are appended to. */
export async function retryJob(job: Plan, options: LocalOptions): Promise<RetryCounts> {
  const { addresses = {}, outputs = [], signal: drain } = options;
  const folder = stateFolder(options);
  const objects = folderObjects(folder);
  const { signal } = new AbortController();
  const total: RetryCounts = { accepted: 0, stillParked: 0 };

  const unlock = await lockFolder(folder, options.job ?? 'job');
  try {
    const wanted = { ...job, sinks: await sinksWithParkedRows(job, objects, signal) };
    const connectors = await loadConnectors(wanted);
    const local = localSinks(wanted, bindOutputs(job, outputs), connectors, addresses);
    try {
      for (const file of local.files) await file.open(true);
      const policy = localPolicy(options);
      const { park } = new Parking(objects, RUN_OWNER, policy, signal);
      const unreadable: string[] = [];
      const onUnreadable = ({ message }: Error): number => unreadable.push(message);
      for await (const object of listParkedObjects(objects, { signal, onUnreadable })) {
        const counts = total.error
          ? { accepted: 0, stillParked: object.rows.length }
          : await retryObject(object, {
              ...{ plan: { ...job, sinks: local.plan.sinks }, objects, park, policy, signal, drain },
              open: (destination) => new Delivery(local.sinks, destination),
              sourceOf: (source) => (isScanned(source) ? connectors.source(source) : undefined),
            });
        total.accepted += counts.accepted;
        total.stillParked += counts.stillParked;
        total.error ??= counts.error;
      }
      total.error ??= unreadable[0];
      return total;
    } finally {
      await local.close();
    }
  } finally {
    unlock();
  }
}

/** Only these need an address or an output. */
async function sinksWithParkedRows(job: Plan, objects: ObjectPort, signal: AbortSignal): Promise<SinkPlan[]> {
  const sinks = new Set<string>();
  const streams = new Set<string | null>();
  for await (const { rows } of listParkedObjects(objects, { signal, onUnreadable: () => {} })) {
    for (const { stream, sink } of rows) {
      if (sink === null) streams.add(stream);
      else sinks.add(sink);
    }
  }
  return job.sinks.filter(
    ({ name, routes }) => sinks.has(name) || routes.some(({ input }) => streams.has(input)),
  );
}
