export interface Keyed<Self> {
  readonly key: string;
  /** These two belong to the index. */
  bucket: number;
  neighbour: Self | null;
}

/** Several times the writes that are usually unfinished. More only makes the chains longer. */
const BUCKETS = 1 << 15;
/** Unknown to whoever chooses the keys. */
const SEED = (Math.random() * 2 ** 32) | 0;

export function bucketOf(key: string): number {
  let hash = SEED;
  for (let index = 0; index < key.length; index++) {
    hash = Math.imul(hash ^ key.charCodeAt(index), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash & (BUCKETS - 1);
}

/**
 * Items by key, chained through the items themselves. Every write passes through here once, and a `Map`
 * that is added to and deleted from at that rate spends most of its time rebuilding itself.
 */
export class KeyIndex<Item extends Keyed<Item>> {
  readonly #heads = new Array<Item | null>(BUCKETS).fill(null);

  /** The item that has the same key. */
  find({ key, bucket }: Item): Item | null {
    let item = this.#heads[bucket] as Item | null;
    while (item && item.key !== key) item = item.neighbour;
    return item;
  }

  add(item: Item): void {
    item.neighbour = this.#heads[item.bucket] as Item | null;
    this.#heads[item.bucket] = item;
  }

  /** It must be in the index. */
  remove(item: Item): void {
    let before = this.#heads[item.bucket] as Item;
    if (before === item) this.#heads[item.bucket] = item.neighbour;
    else {
      while (before.neighbour !== item) before = before.neighbour as Item;
      before.neighbour = item.neighbour;
    }
    item.neighbour = null;
  }
}
