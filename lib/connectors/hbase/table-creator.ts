import { untilAborted } from './client/abort.ts';
import type { HBaseClient } from './client/client.ts';

/** The master runs few procedures at a time, and each one that waits is polled. */
const CONCURRENT_CREATIONS = 8;

/** Creates tables and families for many requests at once, each table once. */
export class TableCreator {
  readonly #client: HBaseClient;
  readonly #underWay = new Map<string, Promise<void>>();
  /** Each lane runs its creations one after another. */
  readonly #lanes: Promise<unknown>[] = [];
  #started = 0;

  constructor(client: HBaseClient) {
    this.#client = client;
  }

  /** The creation goes on after an abort, so that a later attempt finds it done. */
  ensure(table: string, families: string[], signal: AbortSignal): Promise<void> {
    const key = [table, ...families].join('/');
    let creation = this.#underWay.get(key);
    if (!creation) {
      const lane = this.#started++ % CONCURRENT_CREATIONS;
      creation = Promise.resolve(this.#lanes[lane])
        .then(() => this.#client.ensureTable(table, families))
        .finally(() => this.#underWay.delete(key));
      this.#lanes[lane] = creation.catch(() => undefined);
      this.#underWay.set(key, creation);
    }
    return untilAborted(creation, signal, `${this.#client.name}, asked to create ${table},`);
  }
}
