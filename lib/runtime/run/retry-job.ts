import type { RetryCounts } from '../../deployment/contract.ts';
import { isScanned } from '../../plan/topology.ts';
import type { Plan, SinkPlan } from '../../plan/types.ts';
import { loadConnectors } from '../connectors.ts';
import { Delivery } from '../delivery.ts';
import { newTally } from '../destination.ts';
import { listParkedObjects } from '../parked/listing.ts';
import { parking } from '../parked/parking.ts';
import { addCounts, type RetryOptions, retryObject } from '../parked/retry.ts';
import type { ObjectPort } from '../ports.ts';
import { folderObjects } from './files.ts';
import { bindOutputs, localSinks } from './local-sinks.ts';
import { lockFolder } from './lock.ts';
import { type LocalOptions, localPolicy, RUN_OWNER, stateFolder } from './options.ts';

/** Sends the rows that `run` parked through the job as it now stands. Outputs are appended to. */
export async function retryJob(job: Plan, options: LocalOptions): Promise<RetryCounts> {
  const folder = stateFolder(options);
  const unlock = await lockFolder(folder, options.job ?? 'job');
  return retryFolder(job, folderObjects(folder), options).finally(unlock);
}

async function retryFolder(job: Plan, objects: ObjectPort, options: LocalOptions): Promise<RetryCounts> {
  const { addresses = {}, outputs = [], signal: drain } = options;
  const { signal } = new AbortController();
  const wanted = { ...job, sinks: await sinksWithParkedRows(job, objects, signal) };
  const connectors = await loadConnectors(wanted);
  const local = localSinks(wanted, bindOutputs(job, outputs, [options.job]), connectors, addresses);
  const policy = localPolicy(options);
  const park = parking(objects, RUN_OWNER, policy, signal);
  const destination = new Delivery(local.sinks, { park, tally: newTally(), policy, signal });
  const retrying: RetryOptions = {
    ...{ plan: local.plan, objects, destination, park, policy, signal, drain },
    seen: new Set(),
    sync: local.sync,
    sourceOf: (source) => (isScanned(source) ? connectors.source(source) : undefined),
  };
  try {
    for (const file of local.files) await file.open();
    let total: RetryCounts = { accepted: 0, stillParked: 0 };
    const unreadable: Error[] = [];
    for await (const object of listParkedObjects(objects, {
      signal,
      onUnreadable: (error) => unreadable.push(error),
    })) {
      // After a failure no more are tried, since newer rows must not overtake the ones that it left.
      const untried = { accepted: 0, stillParked: object.rows.length };
      total = addCounts(total, total.error ? untried : await retryObject(object, retrying));
    }
    return { ...total, error: total.error ?? unreadable[0]?.message };
  } finally {
    await destination.stop();
    await local.close();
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
