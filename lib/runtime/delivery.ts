import type { Rejected, SinkStore, Write } from '../connectors/contract.ts';
import { BadRow, messageOf } from '../errors.ts';
import type { RowBatch } from '../formats/batch.ts';
import type { Row } from '../values/types.ts';
import { countWritten, type Destination, type DestinationOptions } from './destination.ts';
import { type ParkedRow, parkedRow } from './parked/format.ts';
import type { Receipt } from './receipt.ts';
import { Retrier } from './retrier.ts';
import type { CompiledRoute } from './routes.ts';
import type { OpenSink } from './sinks.ts';
import { WriteQueue } from './write-queue.ts';

interface Path {
  sink: OpenSink;
  route: CompiledRoute;
  queue: WriteQueue<Write>;
}

/** One batch on one path. */
interface Trip extends Path {
  receipt: Receipt;
  /** The rows that the route did not leave out. */
  taken: number;
}

/** Takes rows through each sink's query into its store, and sets aside the bad ones. */
export class Delivery implements Destination {
  readonly #options: DestinationOptions;
  readonly #queues = new Map<SinkStore<Write>, WriteQueue<Write>>();
  readonly #paths: Path[];

  constructor(sinks: OpenSink[], options: DestinationOptions) {
    this.#options = options;
    this.#paths = sinks.flatMap((sink) => {
      const queue =
        this.#queues.get(sink.writer) ?? new WriteQueue(sink.writer, options.policy, options.signal);
      this.#queues.set(sink.writer, queue);
      return sink.routes.map((route) => ({ sink, route, queue }));
    });
  }

  async accept(batch: RowBatch, only: string | null = null): Promise<void> {
    const trips = this.#paths
      .filter(({ route }) => route.input === batch.input && (only === null || route.sink === only))
      .map(({ sink, route, queue }): Trip => ({ sink, route, queue, receipt: queue.newReceipt(), taken: 0 }));
    const unreadable = enqueue(batch, trips);
    await Promise.all(trips.map((trip) => trip.receipt.done));
    const parked = await this.#setAside(batch, trips, unreadable);

    const { tally } = this.#options;
    tally.read += batch.rows.length;
    tally.parked += parked;
    for (const { sink, taken, receipt } of trips)
      countWritten(tally, sink.name, taken - receipt.refusals.size);
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#queues.values()].map((queue) => queue.stop()));
  }

  /** Gives the number of rows set aside: an unreadable row counts once, a refused one once for each sink. */
  async #setAside(batch: RowBatch, trips: Trip[], unreadable: Map<number, string>): Promise<number> {
    const { park, parkAll, policy, signal } = this.#options;
    const readers = [...new Set(trips.map((trip) => trip.sink))];
    const toPark: ParkedRow[] = [];
    const toKeep = new Map(
      readers.filter((sink) => sink.store.keepRejected && !parkAll).map((sink) => [sink, [] as Rejected[]]),
    );
    let count = 0;
    const place = (index: number, reason: string, sinks: OpenSink[]): void => {
      const rejected = { original: batch.original(index), reason, arrivalMs: batch.arrivalMs };
      const others = sinks.filter((sink) => !toKeep.get(sink)?.push(rejected));
      const sink = others.length === 1 ? (others[0] as OpenSink).name : null;
      if (others.length > 0 || sinks.length === 0) toPark.push(parkedRow(batch.input, sink, rejected));
      count++;
    };

    for (const [index, reason] of unreadable) {
      // Deployed, a table's unreadable row is parked by the scan and never reaches a sink.
      place(index, reason, batch.original(index).origin.kind === 'table' ? [] : readers);
    }
    for (const sink of readers) {
      const refusals = trips.flatMap((trip) => (trip.sink === sink ? [...trip.receipt.refusals] : []));
      for (const [index, reason] of new Map(refusals.sort((a, b) => a[0] - b[0])))
        place(index, reason, [sink]);
    }

    if (toPark.length > 0) await park(toPark);
    for (const [{ store }, rows] of toKeep) {
      if (rows.length > 0)
        await new Retrier(policy).run(async () => store.keepRejected?.(rows, signal), signal);
    }
    return count;
  }
}

/** Goes row by row, so that sinks which share a queue see the input's order. Gives the unreadable rows. */
function enqueue({ rows, arrivalMs }: RowBatch, trips: Trip[]): Map<number, string> {
  const unreadable = new Map<number, string>();
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as Row | BadRow;
    if (row instanceof BadRow) {
      unreadable.set(index, row.message);
      continue;
    }
    for (const trip of trips) {
      let writes: Write[] | null = [];
      try {
        writes = trip.route.writesOf(row, arrivalMs);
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
