import { setMaxListeners } from 'node:events';
import type { Outcome, SinkStore, Write } from '../connectors/contract.ts';
import { BadRow, StoreError } from '../errors.ts';
import { chainOf, type Keyed, KeyIndex } from './key-index.ts';
import { Receipt } from './receipt.ts';
import { asStoreError, Retrier, type RetryPolicy, type Streak } from './retrier.ts';

interface Entry<W> extends Streak, Keyed<Entry<W>> {
  write: W;
  receipt: Receipt;
  row: number;
  /** Whether later writes may still be merged into it. */
  open: boolean;
  /** The entries that were merged into `write`, in order. */
  parts: Entry<W>[] | null;
  /** The next write to the same key, which waits for this one. */
  next: Entry<W> | null;
}

/** Writes to have at hand, as a multiple of what the requests in flight can hold. */
const BACKLOG = 1.25;
/** Requests in flight are halved on push-back, and grow by this much with each one that succeeds. */
const WINDOW_STEP = 0.25;

/**
 * Gets writes into one store: in batches, many requests at a time, and in order for each key.
 * What fails is resent until the policy gives up; then every unfinished receipt fails.
 */
export class WriteQueue<W extends Write> {
  /** For other work on the same store, which should share what is known of it. */
  readonly retrier: Retrier;
  readonly #store: SinkStore<W>;
  readonly #signal: AbortSignal;
  /** Aborts when nothing more may be sent. Requests in flight go on until `#signal` aborts. */
  readonly #halt = new AbortController();
  readonly #receipts = new Set<Receipt>();
  readonly #requests = new Set<Promise<void>>();
  /** The newest unfinished write of each key. */
  readonly #newest = new KeyIndex<Entry<W>>();
  /** Entries that may be sent: `#outbox` from its end, then `#inbox` from its start. */
  #outbox: Entry<W>[] = [];
  #inbox: Entry<W>[] = [];
  #window = Number.POSITIVE_INFINITY;
  #halvings = 0;
  #unfinished = 0;

  constructor(store: SinkStore<W>, policy: RetryPolicy, signal: AbortSignal) {
    this.#store = store;
    this.retrier = new Retrier(policy);
    this.#signal = signal;
    setMaxListeners(0, signal, this.#halt.signal);
    if (signal.aborted) this.#halt.abort(signal.reason);
    signal.addEventListener('abort', () => this.#halt.abort(signal.reason), { signal: this.#halt.signal });
  }

  /** Whether it could soon run out of writes to fill its requests with. */
  get isHungry(): boolean {
    const { writesPerRequest, requestsInFlight } = this.#store.limits;
    return this.#unfinished < writesPerRequest * requestsInFlight * BACKLOG;
  }

  /** Sending starts after the caller's turn, so that writes added together can merge. */
  newReceipt(): Receipt {
    const receipt = new Receipt();
    const forget = (): boolean => this.#receipts.delete(receipt);
    this.#receipts.add(receipt);
    receipt.done.then(forget, forget);
    queueMicrotask(() => this.#dispatch());
    return receipt;
  }

  add(write: W, receipt: Receipt, row: number): void {
    receipt.expect();
    this.#unfinished++;
    const { key } = write;
    const entry: Entry<W> = {
      key: key ?? '',
      chain: key === null ? 0 : chainOf(key),
      neighbour: null,
      write,
      receipt,
      row,
      open: true,
      parts: null,
      next: null,
      failures: 0,
      failingSinceMs: 0,
    };
    const earlier = key === null ? null : this.#newest.find(entry);
    if (earlier && this.#merge(earlier, entry)) return;
    if (earlier) this.#newest.remove(earlier);
    if (key !== null) this.#newest.add(entry);
    if (earlier) earlier.next = entry;
    else this.#inbox.push(entry);
  }

  /** Sends nothing more, and resolves once nothing is in flight. */
  async stop(): Promise<void> {
    this.#halt.abort(new StoreError('transient', 'Stopped before every row was written.'));
    await Promise.all(this.#requests);
    this.#dispatch();
  }

  #merge(earlier: Entry<W>, later: Entry<W>): boolean {
    const merged = earlier.open ? this.#store.merge?.(earlier.write, later.write) : undefined;
    if (!merged || merged.bytes > this.#store.limits.bytesPerRequest) return false;
    earlier.parts ??= [{ ...earlier }];
    earlier.parts.push(later);
    earlier.write = merged;
    return true;
  }

  #dispatch(): void {
    const halt = this.#halt.signal;
    if (halt.aborted) {
      if (this.#requests.size === 0) for (const receipt of this.#receipts) receipt.fail(halt.reason);
      return;
    }
    while (this.#requests.size + 1 <= Math.min(this.#window, this.#store.limits.requestsInFlight)) {
      const entries = this.#takeRequest();
      if (entries.length === 0) return;
      const request: Promise<void> = this.#send(entries)
        .catch((error) => this.#halt.abort(error))
        .then(() => {
          this.#requests.delete(request);
          this.#dispatch();
        });
      this.#requests.add(request);
    }
  }

  #takeRequest(): Entry<W>[] {
    const { writesPerRequest, bytesPerRequest } = this.#store.limits;
    const entries: Entry<W>[] = [];
    let bytes = 0;
    while (entries.length < writesPerRequest) {
      if (this.#outbox.length === 0) {
        if (this.#inbox.length === 0) break;
        this.#outbox = this.#inbox.reverse();
        this.#inbox = [];
      }
      const entry = this.#outbox[this.#outbox.length - 1] as Entry<W>;
      bytes += entry.write.bytes;
      if (bytes > bytesPerRequest && entries.length > 0) break;
      this.#outbox.pop();
      entry.open = false;
      entries.push(entry);
    }
    return entries;
  }

  /** A request keeps its place in the window while it backs off, so an outage slows the whole queue. */
  async #send(entries: Entry<W>[]): Promise<void> {
    const sentMs = Date.now();
    const halvings = this.#halvings;
    const outcomes = await this.#attempt(entries.map((entry) => entry.write));
    const failed: Entry<W>[] = [];
    let cause: StoreError | undefined;
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index] as Entry<W>;
      const outcome = outcomes[index];
      if (outcome === null || outcome instanceof BadRow) {
        this.#finish(entry, outcome);
        continue;
      }
      if (entry.failures++ === 0) entry.failingSinceMs = sentMs;
      failed.push(entry);
      if (cause?.fault !== 'overloaded')
        cause = asStoreError(outcome ?? 'The store gave no outcome for a write.');
    }
    if (failed.length < entries.length) this.retrier.answered();
    if (!cause) {
      this.#window += WINDOW_STEP;
      return;
    }
    // Requests that were in flight together count as one sign of overload.
    if (cause.fault === 'overloaded' && halvings === this.#halvings) {
      this.#window = Math.max(1, Math.min(this.#window, this.#requests.size) / 2);
      this.#halvings++;
    }
    const oldest = failed.reduce((a, b) => (b.failures > a.failures ? b : a));
    await this.retrier.pause(cause, oldest, failed.length, this.#halt.signal);
    for (const entry of failed.reverse()) this.#outbox.push(entry);
  }

  async #attempt(writes: W[]): Promise<Outcome[]> {
    try {
      return await this.#store.write(writes, this.#signal);
    } catch (error) {
      // A refusal of a whole request cannot be pinned on any one of its rows.
      const outcome = error instanceof BadRow && writes.length === 1 ? error : asStoreError(error);
      return writes.map(() => outcome);
    }
  }

  #finish(entry: Entry<W>, refusal: BadRow | null): void {
    if (entry.parts && refusal) {
      this.#unmerge(entry, entry.parts);
      return;
    }
    if (refusal) entry.receipt.refuse(entry.row, refusal.message);
    this.#unfinished -= entry.parts?.length ?? 1;
    if (entry.parts) for (const part of entry.parts) part.receipt.settle();
    else entry.receipt.settle();
    if (entry.next) this.#inbox.push(entry.next);
    else if (entry.write.key !== null) this.#newest.remove(entry);
  }

  /** One bad row must not take down the rows that were merged with it, so each goes again alone. */
  #unmerge(merged: Entry<W>, parts: Entry<W>[]): void {
    parts.forEach((part, index) => {
      part.open = false;
      part.next = parts[index + 1] ?? merged.next;
    });
    if (!merged.next) {
      this.#newest.remove(merged);
      this.#newest.add(parts.at(-1) as Entry<W>);
    }
    this.#inbox.push(parts[0] as Entry<W>);
  }
}
