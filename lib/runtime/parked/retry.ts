import type { SourceConnector } from '../../connectors/contract.ts';
import { BUCKET_PREFIXES, type RetryCounts } from '../../deployment/contract.ts';
import { BadRow, messageOf } from '../../errors.ts';
import type { RowBatch } from '../../formats/batch.ts';
import { reread } from '../../formats/reread.ts';
import { inputsOf, readersOf } from '../../plan/topology.ts';
import type { Plan, SourcePlan } from '../../plan/types.ts';
import type { Row } from '../../values/types.ts';
import { constantBatch } from '../constant-batch.ts';
import { type Destination, type DestinationOptions, newTally } from '../destination.ts';
import type { ObjectPort } from '../ports.ts';
import { pump } from '../pump.ts';
import { Retrier } from '../retrier.ts';
import { encodeParked, type ParkedRow } from './format.ts';
import { decodeObject, type InputsOn, type ParkedObject } from './listing.ts';

export interface RetryOptions extends Pick<DestinationOptions, 'park' | 'policy' | 'signal'> {
  plan: Plan;
  objects: ObjectPort;
  open(options: DestinationOptions): Destination;
  /** The rows go onto a stream, whose readers `plan` does not hold. */
  ontoStream?: boolean;
  sourceOf?(source: SourcePlan): SourceConnector | undefined;
  drain?: AbortSignal | undefined;
}

/** Retries an object that is known by its key, and may be gone by now. */
export async function retryStored(
  key: string,
  inputsOn: InputsOn,
  options: RetryOptions,
): Promise<RetryCounts> {
  const data = await options.objects.get(key, options.signal);
  return data ? retryObject(decodeObject(key, data, inputsOn), options) : { accepted: 0, stillParked: 0 };
}

/**
 * Sends one object's rows through the current job, each to the sink that refused it.
 * The object is rewritten only afterwards, so a crash repeats rows and never loses one.
 */
export async function retryObject({ key, rows }: ParkedObject, options: RetryOptions): Promise<RetryCounts> {
  const { objects, policy, signal } = options;
  const left: ParkedRow[] = [];
  const keep = async (again: ParkedRow[]): Promise<void> => {
    for (const row of again) left.push(row);
  };
  const tally = newTally();
  const destination = options.open({ park: keep, parkAll: true, tally, policy, signal });
  let finished = 0;
  let error: string | undefined;

  function* parcels(): Generator<{ row: ParkedRow; batch: RowBatch; obstacle: string | undefined }> {
    for (const row of rows) {
      const obstacle = obstacleFor(row, options);
      yield { row, obstacle, batch: obstacle ? batchOf(row, []) : rereadParked(row, options) };
    }
  }
  try {
    const complete = await pump(parcels(), {
      send: ({ row, batch, obstacle }) =>
        obstacle ? keep([{ ...row, reason: obstacle }]) : destination.accept(batch, row.sink),
      confirm: () => void finished++,
      drain: options.drain,
    });
    if (!complete) error = 'It stopped before every row was tried. Retry again to go on.';
  } catch (cause) {
    error = messageOf(cause);
  } finally {
    await destination.stop();
  }
  if (finished === 0 && error) return { accepted: 0, stillParked: rows.length, error };

  const remaining = [...left, ...rows.slice(finished)];
  const isOurs = key.startsWith(BUCKET_PREFIXES.parked);
  const retrier = new Retrier(policy);
  if (remaining.length > 0 && isOurs) {
    await retrier.run(() => objects.put(key, encodeParked(remaining), signal), signal);
  } else {
    if (remaining.length > 0) await options.park(remaining);
    await retrier.run(() => objects.delete(key, signal), signal);
  }
  const accepted = Math.max(0, tally.read - tally.parked);
  return { accepted, stillParked: remaining.length, ...(error ? { error } : {}) };
}

/** Why the current job cannot take the row at all. */
function obstacleFor({ stream, sink }: ParkedRow, { plan, ontoStream }: RetryOptions): string | undefined {
  if (stream !== null && !inputsOf(plan).some(({ name }) => name === stream)) {
    return `The job no longer reads a stream named ${stream}`;
  }
  if (ontoStream || readersOf(plan, stream).some(({ name }) => sink === null || name === sink))
    return undefined;
  return `The job no longer leads from ${stream ?? 'a query with no FROM'} into ${sink ?? 'any sink'}`;
}

function rereadParked(row: ParkedRow, { plan, sourceOf }: RetryOptions): RowBatch {
  const { original, arrivalMs } = row;
  const stream = inputsOf(plan).find(({ name }) => name === row.stream);
  if (!stream) return constantBatch(arrivalMs);
  if (original.format.kind !== 'cells') return reread(original, stream, plan.timeZone, arrivalMs);
  try {
    const source = sourceOf?.(stream);
    if (!source) throw new BadRow(`${stream.name} is no longer read from a table`);
    return batchOf(row, [source.reread(stream, original.data, plan.timeZone)]);
  } catch (error) {
    return batchOf(row, [new BadRow(messageOf(error))]);
  }
}

function batchOf({ stream, original, arrivalMs }: ParkedRow, rows: (Row | BadRow)[]): RowBatch {
  return { input: stream, rows, arrivalMs, bytes: original.data.length, original: () => original };
}
