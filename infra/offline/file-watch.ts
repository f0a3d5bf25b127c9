import { statSync } from 'node:fs';

const POLL_MS = 300;

/** Watches a file by polling, which sees it through every way that editors and mounted folders save. */
export class FileWatch {
  readonly #path: string;
  readonly #onChange: () => void;
  #seen: string;
  #timer: NodeJS.Timeout | undefined;

  /** Changes count from now, and are told from `start` on. */
  constructor(path: string, onChange: () => void) {
    this.#path = path;
    this.#onChange = onChange;
    this.#seen = this.#stamp();
  }

  start(): void {
    this.#timer = setInterval(() => this.check(), POLL_MS);
  }

  /** Looks now, without waiting for the next poll. */
  check(): void {
    const stamp = this.#stamp();
    if (!this.#timer || stamp === this.#seen) return;
    this.#seen = stamp;
    this.#onChange();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #stamp(): string {
    const stats = statSync(this.#path, { bigint: true, throwIfNoEntry: false });
    return [stats?.ino, stats?.size, stats?.mtimeNs].join();
  }
}
