// `npm run servers`: starts the real stores, prints their addresses, and stops them on Ctrl-C.
import { once } from 'node:events';
import { Command } from 'commander';
import { wholeNumber } from '../cli/flags.ts';
import { StreamSqlError } from '../lib/errors.ts';
import { startRealStores } from '../local/stores/real.ts';

const HIGHEST_PORT = 65_535;
const MOST_REGION_SERVERS = 8;

interface Flags {
  older?: true;
  regionServers: number;
  hbasePort?: number;
  opentsdbPort?: number;
}

async function serve({ older, regionServers, hbasePort, opentsdbPort }: Flags): Promise<void> {
  console.error('Starting HBase and OpenTSDB on loopback.');
  const generation = older ? 'older' : 'current';
  const stores = await startRealStores({
    generation,
    regionServers,
    ports: { hbase: hbasePort, opentsdb: opentsdbPort },
    notify: console.error,
  });
  console.log(`${stores.announcement} Ctrl-C stops them and discards their data.

  Run a job   streamsql run JOB --hbase ${stores.hbase} --opentsdb ${stores.opentsdb}
  Run tests   STREAMSQL_TEST_HBASE=${stores.hbase} STREAMSQL_TEST_OPENTSDB=${stores.opentsdb} npm ${older ? 'run test:older' : 'test'}
  Logs        ${stores.folder}`);
  await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  await stores.stop();
}

try {
  await new Command('npm run servers --')
    .description('Run real HBase and OpenTSDB on loopback until Ctrl-C.')
    .option('--older', 'HBase 1.4 and OpenTSDB 2.3, instead of 2.6 and 2.4')
    .option('--region-servers <count>', 'how many region servers', wholeNumber(1, MOST_REGION_SERVERS), 2)
    .option('--hbase-port <port>', "ZooKeeper's port (default: any free one)", wholeNumber(1, HIGHEST_PORT))
    .option('--opentsdb-port <port>', "OpenTSDB's port (default: any free one)", wholeNumber(1, HIGHEST_PORT))
    .action(serve)
    .parseAsync();
} catch (error) {
  if (!(error instanceof StreamSqlError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
