import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Finding, Outcome, SinkStore } from '../../connectors/contract.ts';
import type { Line } from '../line-sinks.ts';
import { fileError } from './files.ts';

const LINE_END = Buffer.from('\n');
const TAIL_BYTES = 1 << 16;

/** Lines into a file, or onto standard output for `-`, in the order that they come. */
export class LineStore implements SinkStore<Line> {
  readonly limits = { writesPerRequest: 10_000, bytesPerRequest: 1 << 20, requestsInFlight: 1 };
  readonly #path: string;
  #file: FileHandle | undefined;
  #isRegular = false;

  constructor(path: string) {
    this.#path = path;
  }

  /** With `append`, keeps the whole lines that are there. */
  async open(append: boolean): Promise<void> {
    if (this.#path === '-') return;
    try {
      await mkdir(dirname(this.#path), { recursive: true });
      this.#file = await open(this.#path, append ? 'a+' : 'w');
      const stats = await this.#file.stat();
      this.#isRegular = stats.isFile();
      if (append && this.#isRegular) await cutTornLine(this.#file, stats.size);
    } catch (error) {
      throw fileError('write', this.#path, error);
    }
  }

  async write(lines: Line[]): Promise<Outcome[]> {
    const data = Buffer.concat(lines.flatMap((line) => [line.data, LINE_END]));
    await (this.#file?.appendFile(data) ?? toStandardOutput(data)).catch((error) => {
      throw fileError('write', this.#path, error);
    });
    return lines.map(() => null);
  }

  /** Must come before a checkpoint that counts on the lines. */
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
}

function toStandardOutput(data: Buffer): Promise<void> {
  return new Promise((resolve, reject) =>
    process.stdout.write(data, (error) => (error ? reject(error) : resolve())),
  );
}

/** A kill can leave half a line, which no checkpoint counts and which will be written again. */
async function cutTornLine(file: FileHandle, size: number): Promise<void> {
  for (let end = size; end > 0; end -= TAIL_BYTES) {
    const start = Math.max(0, end - TAIL_BYTES);
    const { buffer } = await file.read(Buffer.alloc(end - start), 0, end - start, start);
    const lineEnd = buffer.lastIndexOf(LINE_END);
    if (lineEnd >= 0) return file.truncate(start + lineEnd + 1);
  }
  return file.truncate(0);
}
