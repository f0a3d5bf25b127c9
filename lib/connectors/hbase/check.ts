import { messageOf } from '../../errors.ts';
import type { Finding } from '../contract.ts';
import type { HBaseClient } from './client/client.ts';
import { isException } from './client/failures.ts';

/** Reports the cluster's version, then whatever `inspect` finds. A failure is the last finding. */
export async function checkCluster(
  client: HBaseClient,
  signal: AbortSignal,
  inspect: () => AsyncIterable<Finding>,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  try {
    const version = await client.version(signal).catch((error: unknown) => {
      // Some releases tell only administrators.
      if (!isException(error, 'AccessDenied')) throw error;
    });
    findings.push({
      level: 'ok',
      message: `${client.name} answers${version ? `, version ${version}` : ''}.`,
    });
    for await (const finding of inspect()) findings.push(finding);
  } catch (error) {
    findings.push({ level: 'error', message: `${messageOf(error)}.` });
  }
  return findings;
}

interface TableNeeds {
  table: string;
  families: string[];
  /** What follows if something is missing. */
  ifMissing: Finding;
}

export async function checkTable(
  client: HBaseClient,
  { table, families, ifMissing }: TableNeeds,
  signal: AbortSignal,
): Promise<Finding> {
  const present = await client.families(table, signal);
  const missing = families.filter((family) => !present?.includes(family));
  if (!present || missing.length > 0) {
    const lack = present
      ? `has no family ${missing.join(' or ')}, only ${present.join(', ')}`
      : 'does not exist';
    return { level: ifMissing.level, message: `Table ${table} ${lack}. ${ifMissing.message}` };
  }
  // The master can answer while a region server's name does not resolve, or the table is disabled.
  const [probe] = await client.get([{ table, row: '\0' }], [], signal);
  if (probe instanceof Error && !isException(probe, 'AccessDenied')) throw probe;
  return {
    level: 'ok',
    message: `Table ${table} is online, with ${present.length === 1 ? 'family' : 'families'} ${present.join(', ')}.`,
  };
}
