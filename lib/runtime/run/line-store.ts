import { type FileHandle, mkdir, open, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Finding, Outcome, SinkStore } from '../../connectors/contract.ts';
import type { Line } from '../line-sinks.ts';
import { fileError } from './files.ts';

const LINE_END = Buffer.from('\n');

/** Lines into a file, or onto standard output for `-`, in the order that they come. */
export class LineStore implements SinkStore<Line> {
  readonly limits = { writesPerRequest: 10_000, bytesPerRequest: 1 << 20, requestsInFlight: 1 };
  /** Where the last whole line ends. */
  size = 0;
  readonly #path: string;
  #file: FileHandle | undefined;
  #isRegular = false;

  constructor(path: string) {
    this.#path = path;
  }

  /** Whether it still has the bytes that a checkpoint counts on. A pipe or a terminal never does. */
  async holds(size: number): Promise<boolean> {
    const stats = this.#path === '-' ? undefined : await stat(this.#path).catch(() => undefined);
    return stats?.isFile() === true && stats.size >= size;
  }

  /** Keeps that many bytes of the file, or all of it, and writes on from there. */
  async open(keptBytes?: number): Promise<void> {
    if (this.#path === '-') return;
    try {
      await mkdir(dirname(this.#path), { recursive: true });
      this.#file = await open(this.#path, 'a');
      const stats = await this.#file.stat();
      this.#isRegular = stats.isFile();
      if (!this.#isRegular) return;
      this.size = keptBytes ?? stats.size;
      await this.#file.truncate(this.size);
      if (this.size > 0 && !(await endsLine(this.#path, this.size))) await this.#append(LINE_END);
    } catch (error) {
      throw fileError('write', this.#path, error);
    }
  }

  async write(lines: Line[]): Promise<Outcome[]> {
    await this.#append(Buffer.concat(lines.flatMap((line) => [line.data, LINE_END]))).catch(async (error) => {
      if (this.#isRegular) await this.#file?.truncate(this.size);
      throw fileError('write', this.#path, error);
    });
    return lines.map(() => null);
  }

  /** Must come before anything that counts on the lines being there. */
  async sync(): Promise<void> {
    if (this.#isRegular) await this.#file?.datasync();
  }

  async check(): Promise<Finding[]> {
    return [];
  }

  async close(): Promise<void> {
    await this.#file?.close();
    this.#file = undefined;
  }

  async #append(data: Buffer): Promise<void> {
    await (this.#file?.appendFile(data) ?? toStandardOutput(data));
    this.size += data.length;
  }
}

function toStandardOutput(data: Buffer): Promise<void> {
  return new Promise((resolve, reject) =>
    process.stdout.write(data, (error) => (error ? reject(error) : resolve())),
  );
}

async function endsLine(path: string, size: number): Promise<boolean> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(1), 0, 1, size - 1).finally(() => file.close());
  return buffer.equals(LINE_END);
}
