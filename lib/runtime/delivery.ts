import type { Rejected, SinkStore, Write } from '../connectors/contract.ts';
import { BadRow, messageOf } from '../errors.ts';
import type { RowBatch } from '../formats/batch.ts';
import type { Row } from '../values/types.ts';
import { countWritten, type Destination, type DestinationOptions, type Retrial } from './destination.ts';
import { gatherer } from './gatherer.ts';
import { type ParkedRow, parkedRow } from './parked/format.ts';
import type { Receipt } from './receipt.ts';
import type { CompiledRoute } from './routes.ts';
import type { OpenSink } from './sinks.ts';
import { WriteQueue } from './write-queue.ts';

interface Path {
  route: CompiledRoute;
  queue: WriteQueue<Write>;
}

/** One batch on one path. */
interface Trip extends Path {
  receipt: Receipt;
  /** The rows that the route did not leave out. */
  taken: number;
}

/** A bad row, with the sinks that it did not get into. */
interface Refusal {
  index: number;
  reason: string;
  sinks: string[];
}

/** Takes the place of a row that has been encoded, so that the collector need not carry it along. */
const SPENT: Row = [];
const NO_WRITES: Write[] = [];

/** Takes rows through each sink's query into its store, and sets aside the bad ones. */
export class Delivery implements Destination {
  readonly #options: DestinationOptions;
  readonly #queues = new Map<SinkStore<Write>, WriteQueue<Write>>();
  readonly #paths: Path[] = [];
  /** By sink, for those that have a table for their bad rows. */
  readonly #keepers = new Map<string, (rows: Rejected[]) => Promise<void>>();
  /** Settles when all earlier batches know their bad rows. Parking in input order lets a retry keep it. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(sinks: OpenSink[], options: DestinationOptions) {
    const { policy, signal } = options;
    this.#options = options;
    for (const { name, routes, store, writer } of sinks) {
      const queue = this.#queues.get(writer) ?? new WriteQueue(writer, policy, signal);
      this.#queues.set(writer, queue);
      for (const route of routes) this.#paths.push({ route, queue });
      const keep = (rows: Rejected[]): Promise<void> =>
        queue.retrier.run(async () => store.keepRejected?.(rows, signal), signal);
      if (store.keepRejected) this.#keepers.set(name, gatherer(keep, signal));
    }
  }

  async accept(batch: RowBatch, retrial?: Retrial): Promise<void> {
    const only = retrial?.sink ?? null;
    const trips = this.#paths
      .filter(({ route }) => route.input === batch.input && (only === null || route.sink === only))
      .map(({ route, queue }): Trip => ({ route, queue, receipt: queue.newReceipt(), taken: 0 }));
    const unreadable = enqueue(batch, trips);
    const written = Promise.all([this.#turn, ...trips.map((trip) => trip.receipt.done)]).then(() => {});
    this.#turn = written.catch(() => {});
    await written;

    const refusals = refusalsOf(batch, trips, unreadable);
    if (refusals.length > 0) await this.#setAside(batch, refusals, retrial);
    const { tally } = this.#options;
    tally.read += batch.rows.length;
    if (!retrial) tally.parked += refusals.length;
    for (const { route, taken, receipt } of trips)
      countWritten(tally, route.sink, taken - receipt.refusals.size);
  }

  isHungry(): boolean {
    return this.#paths.some(({ queue }) => queue.isHungry);
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#queues.values()].map((queue) => queue.stop()));
  }

  async #setAside(batch: RowBatch, refusals: Refusal[], retrial: Retrial | undefined): Promise<void> {
    const toPark: ParkedRow[] = [];
    const stored = new Set<Promise<void>>();
    for (const { index, reason, sinks } of refusals) {
      const arrivalMs = batch.arrivals?.[index] ?? batch.arrivalMs;
      const rejected = { original: batch.original(index), reason, arrivalMs };
      const unkept: string[] = [];
      for (const sink of sinks) {
        const keep = retrial ? undefined : this.#keepers.get(sink);
        if (keep) stored.add(keep([rejected]));
        else unkept.push(sink);
      }
      if (unkept.length === 0 && sinks.length > 0) continue;
      toPark.push(parkedRow(batch.input, unkept.length === 1 ? (unkept[0] as string) : null, rejected));
    }
    if (toPark.length > 0) stored.add((retrial ?? this.#options).park(toPark));
    await Promise.all(stored);
  }
}

/** Goes row by row, so that sinks which share a queue see the input's order. Gives the unreadable rows. */
function enqueue({ rows, arrivalMs, arrivals }: RowBatch, trips: Trip[]): Map<number, string> {
  const unreadable = new Map<number, string>();
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as Row | BadRow;
    if (row instanceof BadRow) {
      unreadable.set(index, row.message);
      continue;
    }
    rows[index] = SPENT;
    for (const trip of trips) {
      let writes: Write[] | null = NO_WRITES;
      try {
        writes = trip.route.writesOf(row, arrivals?.[index] ?? arrivalMs);
      } catch (error) {
        // The step is pure, so whatever it throws, it would throw on this row forever.
        trip.receipt.refuse(index, messageOf(error));
      }
      if (writes === null) continue;
      trip.taken++;
      for (const write of writes) trip.queue.add(write, trip.receipt, index);
    }
  }
  for (const trip of trips) trip.receipt.seal();
  return unreadable;
}

/** In input order: one for each unreadable row, and one for each sink that refused a row. */
function refusalsOf(batch: RowBatch, trips: Trip[], unreadable: Map<number, string>): Refusal[] {
  const refusals = new Map<number | string, Refusal>();
  const readers = unreadable.size > 0 ? [...new Set(trips.map(({ route }) => route.sink))] : [];
  for (const [index, reason] of unreadable) {
    // Deployed, a table's unreadable row is parked by the scan and never reaches a sink.
    refusals.set(index, {
      index,
      reason,
      sinks: batch.original(index).origin.kind === 'table' ? [] : readers,
    });
  }
  for (const { route, receipt } of trips) {
    for (const [index, reason] of receipt.refusals) {
      refusals.set(`${index} ${route.sink}`, { index, reason, sinks: [route.sink] });
    }
  }
  return [...refusals.values()].sort((a, b) => a.index - b.index);
}
