import { parse } from 'lossless-json';
import type { Database, DataPoint } from './database.ts';
import { errorReply, jsonReply, type Reply } from './reply.ts';

/** Says what HBase answers for a point in place of storing it, if anything. */
export type StorageFault = (point: DataPoint) => string | undefined;

/** The error with which a point is listed when `sync_timeout` passes. */
export const TIMED_OUT = 'Write timedout';

/** Undefined if the body is not a point or a list of them. Numbers keep their text, as on the server. */
export function parsePoints(body: string): DataPoint[] | undefined {
  try {
    const entries = [parse(body, null, String)].flat() as Partial<Record<keyof DataPoint, unknown>>[];
    return entries.map(({ metric, timestamp, value, tags }) => ({
      metric: String(metric ?? ''),
      timestamp: Math.trunc(Number(timestamp ?? 0)),
      value: String(value ?? ''),
      tags: Object.fromEntries(Object.entries(tags ?? {}).map(([key, text]) => [key, String(text ?? '')])),
    }));
  } catch {
    return undefined;
  }
}

/** `POST /api/put`. Each point has its own outcome. */
export function put(
  database: Database,
  points: DataPoint[] | undefined,
  flags: URLSearchParams,
  storageFault?: StorageFault,
): Reply {
  if (!points) return errorReply(400, 'Unable to parse the given JSON');
  if (points.length === 0) return errorReply(400, 'No datapoints found in content');

  const errors: { error: string; datapoint: DataPoint }[] = [];
  let refusals = 0;
  for (const datapoint of points) {
    const fault = storageFault?.(datapoint);
    const refusal = fault ? undefined : database.add(datapoint);
    // Without `sync`, the reply leaves before HBase has answered.
    const error = refusal ?? (flags.has('sync') ? fault : undefined);
    if (refusal) refusals++;
    if (error) errors.push({ error, datapoint });
  }

  if (!flags.has('details') && !flags.has('summary')) {
    return errors.length > 0 ? errorReply(400, 'One or more data points had errors') : { status: 204 };
  }
  const timeouts = errors.filter(({ error }) => error === TIMED_OUT).length;
  return jsonReply(refusals + timeouts > 0 ? 400 : 200, {
    success: points.length - errors.length,
    failed: errors.length - timeouts,
    ...(flags.has('sync_timeout') && { timeouts }),
    // The server's list has no order to rely on.
    ...(flags.has('details') && { errors: errors.reverse() }),
  });
}
