import { startHBaseStandIn } from '../stand-ins/hbase/index.ts';
import { startOpenTsdbStandIn } from '../stand-ins/opentsdb.ts';
import { startRealStores } from './real.ts';
import { whyNoRealServers } from './toolchain.ts';
import type { StoreOptions, Stores } from './types.ts';

/** Starts HBase and OpenTSDB on loopback. `auto` takes the real ones where they can run, else the stand-ins. */
export function startStores(
  options: StoreOptions & { kind?: 'auto' | Stores['kind'] } = {},
): Promise<Stores> {
  const { kind = 'auto' } = options;
  if (kind === 'stand-in') return startStandIns(options, 'as asked');
  const obstacle = kind === 'auto' && whyNoRealServers();
  return obstacle ? startStandIns(options, `since ${obstacle}`) : startRealStores(options);
}

async function startStandIns({ ports = {}, regionServers }: StoreOptions, why: string): Promise<Stores> {
  const hbase = await startHBaseStandIn({ port: ports.hbase, regionServers });
  try {
    const opentsdb = await startOpenTsdbStandIn({ port: ports.opentsdb });
    return {
      kind: 'stand-in',
      announcement: `The stores are in-memory stand-ins for HBase and OpenTSDB, ${why}.`,
      hbase: hbase.quorum,
      opentsdb: opentsdb.url,
      async stop() {
        await Promise.all([hbase.stop(), opentsdb.stop()]);
      },
    };
  } catch (error) {
    await hbase.stop();
    throw error;
  }
}
