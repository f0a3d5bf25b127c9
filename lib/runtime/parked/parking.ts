import { BUCKET_PREFIXES } from '../../deployment/contract.ts';
import type { ObjectPort } from '../ports.ts';
import { Retrier, type RetryPolicy } from '../retrier.ts';
import { encodeParked, type ParkedRow } from './format.ts';

/** An object stays small enough for one invocation to retry it. */
const OBJECT_ROWS = 10_000;
const OBJECT_BYTES = 4 << 20;

let objectsWritten = 0;

/** Parks rows for one function, or for `run`. Rows that come while an object is being written share the next. */
export class Parking {
  readonly #objects: ObjectPort;
  readonly #owner: string;
  readonly #retrier: Retrier;
  readonly #signal: AbortSignal;
  #next: { rows: ParkedRow[]; stored: Promise<void> } | undefined;
  #idle: Promise<void> = Promise.resolve();

  constructor(objects: ObjectPort, owner: string, policy: RetryPolicy, signal: AbortSignal) {
    this.#objects = objects;
    this.#owner = owner;
    this.#retrier = new Retrier(policy);
    this.#signal = signal;
  }

  /** Resolves once the rows are stored. */
  readonly park = (rows: ParkedRow[]): Promise<void> => {
    if (!this.#next) {
      const gathered: ParkedRow[] = [];
      const stored = this.#idle.then(() => this.#store(gathered));
      this.#next = { rows: gathered, stored };
      this.#idle = stored.catch(() => {});
    }
    for (const row of rows) this.#next.rows.push(row);
    return this.#next.stored;
  };

  async #store(rows: ParkedRow[]): Promise<void> {
    this.#next = undefined;
    for (const chunk of chunksOf(rows)) {
      const [key, data] = [this.#newKey(), encodeParked(chunk)];
      await this.#retrier.run(() => this.#objects.put(key, data, this.#signal), this.#signal);
    }
  }

  /** Keys sort by time, so that a retry goes from the oldest row to the newest. */
  #newKey(): string {
    const time = new Date().toISOString().replace(/[-:.]/g, '');
    const serial = String(objectsWritten++ % 1e6).padStart(6, '0');
    const unique = crypto.randomUUID().slice(0, 8);
    return `${BUCKET_PREFIXES.parked}${encodeURIComponent(this.#owner)}/${time}-${serial}-${unique}.jsonl`;
  }
}

function* chunksOf(rows: ParkedRow[]): Generator<ParkedRow[]> {
  let [start, bytes] = [0, 0];
  for (const [index, row] of rows.entries()) {
    bytes += row.original.data.length;
    if (bytes < OBJECT_BYTES && index + 1 - start < OBJECT_ROWS) continue;
    yield rows.slice(start, index + 1);
    [start, bytes] = [index + 1, 0];
  }
  if (start < rows.length) yield rows.slice(start);
}
