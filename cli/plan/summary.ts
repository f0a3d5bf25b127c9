import { checkNames, resolveSettings } from '../../lib/deployment/settings.ts';
import { topologyOf } from '../../lib/plan/topology.ts';
import type { JobFlags } from '../flags.ts';
import { readValidJob } from '../job.ts';
import { type Cost, costOf } from './cost.ts';
import { type Defaults, defaultsOf } from './defaults.ts';
import { type Graph, graphOf } from './graph.ts';
import { type Resource, resourcesOf } from './resources.ts';
import type { Load } from './traffic.ts';

export interface PlanFlags extends JobFlags, Load {
  mermaid?: boolean;
}

/** What `streamsql plan --json` prints. */
export interface Summary {
  topology: Graph;
  resources: Resource[];
  defaults: Defaults;
  cost: Cost;
}

export async function summarise(file: string, flags: PlanFlags): Promise<Summary> {
  const job = await readValidJob(file, flags);
  const settings = job.service?.settings ?? resolveSettings({});
  const topology = topologyOf(job.plan);
  checkNames(settings, topology);
  const resources = resourcesOf(topology, settings);
  return {
    topology: graphOf(topology),
    resources,
    defaults: defaultsOf(job.plan.timeZone, topology, settings, job),
    cost: costOf(topology, settings, resources, flags),
  };
}
