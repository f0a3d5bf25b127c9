import type { SourceConnector } from '../../connectors/contract.ts';
import { BUCKET_PREFIXES, type RetryCounts } from '../../deployment/contract.ts';
import { BadRow, messageOf } from '../../errors.ts';
import type { RowBatch } from '../../formats/batch.ts';
import { reread } from '../../formats/reread.ts';
import { inputsOf, readersOf } from '../../plan/topology.ts';
import type { Plan, SourcePlan } from '../../plan/types.ts';
import type { Row } from '../../values/types.ts';
import { constantBatch } from '../constant-batch.ts';
import type { Destination, DestinationOptions } from '../destination.ts';
import type { ObjectPort } from '../ports.ts';
import { type Parcel, pump } from '../pump.ts';
import { Retrier } from '../retrier.ts';
import { encodeParked, type ParkedRow } from './format.ts';
import { decodeObject, type InputsOn, identityOf, type ParkedObject } from './listing.ts';

export interface RetryOptions extends Pick<DestinationOptions, 'park' | 'policy' | 'signal'> {
  plan: Plan;
  objects: ObjectPort;
  destination: Destination;
  /** The rows go onto a stream, whose readers `plan` does not hold. */
  ontoStream?: boolean;
  sourceOf?(source: SourcePlan): SourceConnector | undefined;
  /** The rows that earlier objects had, whose repeats are dropped. It is added to. */
  seen?: Set<string>;
  /** Makes the accepted rows durable, before they are removed. */
  sync?(): Promise<unknown>;
  drain?: AbortSignal | undefined;
}

interface Attempt extends Parcel {
  row: ParkedRow;
  obstacle: string | undefined;
  /** What stays parked of it. */
  left: ParkedRow[];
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
export async function retryObject(object: ParkedObject, options: RetryOptions): Promise<RetryCounts> {
  const { destination, seen = new Set() } = options;
  const rows = object.rows.filter((row) => seen.size < seen.add(identityOf(row, object.owner)).size);
  const counts: RetryCounts = { accepted: 0, stillParked: 0 };
  const left: ParkedRow[] = [];
  let finished = 0;
  try {
    const complete = await pump(attemptsAt(rows, options), {
      async send(attempt) {
        const park = async (again: ParkedRow[]): Promise<void> => {
          attempt.left = again;
        };
        if (!attempt.obstacle) await destination.accept(attempt.batch, { sink: attempt.row.sink, park });
      },
      confirm(attempt) {
        finished++;
        counts.accepted += Math.max(0, attempt.batch.rows.length - attempt.left.length);
        if (attempt.obstacle) counts.obstacle = attempt.obstacle;
        for (const row of attempt.left) left.push(row);
      },
      drain: options.drain,
    });
    if (!complete) counts.error = 'It stopped before every row was tried. Retry again to go on.';
  } catch (error) {
    counts.error = messageOf(error);
  }
  const remaining = left.concat(rows.slice(finished));
  if (finished > 0 || !counts.error) await replace(object.key, remaining, options);
  return { ...counts, stillParked: remaining.length };
}

export function addCounts(total: RetryCounts, { accepted, stillParked, ...notes }: RetryCounts): RetryCounts {
  return {
    ...total,
    ...notes,
    accepted: total.accepted + accepted,
    stillParked: total.stillParked + stillParked,
  };
}

function* attemptsAt(rows: ParkedRow[], options: RetryOptions): Generator<Attempt> {
  for (const row of rows) {
    const obstacle = obstacleFor(row, options);
    if (obstacle) yield { row, obstacle, batch: batchOf(row, []), left: [row] };
    else yield { row, obstacle, batch: rereadParked(row, options), left: [] };
  }
}

/** What is left of a batch that Lambda gave up on moves into objects of our own. */
async function replace(key: string, rows: ParkedRow[], options: RetryOptions): Promise<void> {
  const { objects, policy, signal } = options;
  const retrier = new Retrier(policy);
  await options.sync?.();
  if (rows.length > 0 && key.startsWith(BUCKET_PREFIXES.parked)) {
    return retrier.run(() => objects.put(key, encodeParked(rows), signal), signal);
  }
  if (rows.length > 0) await options.park(rows);
  await retrier.run(() => objects.delete(key, signal), signal);
}

/** Why the current job cannot take the row at all. */
function obstacleFor({ stream, sink }: ParkedRow, { plan, ontoStream }: RetryOptions): string | undefined {
  if (stream !== null && !inputsOf(plan).some(({ name }) => name === stream)) {
    return `The job no longer reads a stream named ${stream}, so its rows were not tried.`;
  }
  if (ontoStream || readersOf(plan, stream).some(({ name }) => sink === null || name === sink))
    return undefined;
  return `The job no longer leads from ${stream ?? 'a query with no FROM'} into ${sink ?? 'any sink'}, so those rows were not tried.`;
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
