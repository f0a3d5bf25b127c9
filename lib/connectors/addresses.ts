import { UsageError } from '../errors.ts';
import type { StreamPlan } from '../plan/types.ts';

/** An entry of the `clusters` setting. */
export interface ClusterAddress {
  /** A ZooKeeper quorum, `host:port,host:port`, with an optional `/parent` znode. */
  hbase?: string;
  /** Addresses for the host names that HBase gives out and that do not resolve here. */
  hosts?: Record<string, string>;
  /** The user that HBase sees under simple authentication. */
  hbaseUser?: string;
  opentsdb?: string;
  /** Basic authentication for a proxy in front of OpenTSDB. */
  opentsdbUser?: string;
  /** A secret's reference. */
  opentsdbPassword?: string;
  /** A secret's reference to a CA certificate in PEM form. */
  opentsdbCa?: string;
}

export interface Addresses {
  /** By `cluster_id`, by the address written in the job, or by stream name. */
  clusters?: Record<string, ClusterAddress> | undefined;
  /** Serves every stream that `clusters` gives no address, even one whose job names its own. */
  fallback?: ClusterAddress | undefined;
}

/** All that the job and the addresses say about one stream's cluster. */
export function clusterOf(stream: StreamPlan, { clusters = {}, fallback }: Addresses): ClusterAddress {
  if (!stream.endpoint) return {};
  const { store, clusterId, address, ca } = stream.endpoint;
  const entries = [address, clusterId, stream.name].map((id) =>
    id !== undefined && Object.hasOwn(clusters, id) ? clusters[id] : undefined,
  );
  return Object.assign({ [store]: address }, ca && { opentsdbCa: ca }, fallback, ...entries);
}

/** The addresses for one stream. Throws when its store has none. */
export function resolveCluster(stream: StreamPlan, addresses: Addresses): ClusterAddress {
  const cluster = clusterOf(stream, addresses);
  if (!stream.endpoint || cluster[stream.endpoint.store]) return cluster;
  const { store, clusterId } = stream.endpoint;
  const example = store === 'hbase' ? 'HOST:2181' : 'http://HOST:4242';
  throw new UsageError(
    `${stream.name} is on cluster "${clusterId}", which has no ${store} address. ` +
      `Pass --${store} ${example}, or set custom.streamsql.clusters.${clusterId}.${store} in serverless.yml.`,
  );
}
