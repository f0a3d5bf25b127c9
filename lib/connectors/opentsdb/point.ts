import type { Write } from '../contract.ts';
import { MAX_SECONDS } from './numbers.ts';

const PUNCTUATION_BYTES = '{"metric":"","timestamp":,"value":,"tags":{}},'.length;

/** A point's JSON, parsed. Its value is left out, because parsing may round it. */
export interface ParsedPoint {
  metric: string;
  timestamp: number;
  tags: Record<string, string>;
}

/** A data point, as pieces of JSON text. Thousands wait at a time, and joined they would take twice the memory. */
export class Point implements Write {
  /** Its instant and series, however the timestamp and the tags were written. */
  readonly key: string;
  readonly bytes: number;
  readonly value: string;
  /** Whether every row gives this metric, so that a server that lacks it is at fault and not the row. */
  readonly fixedMetric: boolean;
  readonly #metric: string;
  readonly #timestamp: string;
  readonly #tags: string;

  constructor(metric: string, timestamp: number, value: string, tags: string, fixedMetric: boolean) {
    const time = `${timestamp}`;
    this.key = `${time}${timestamp > MAX_SECONDS ? ' ' : '000 '}${metric}${tags}`;
    this.bytes = PUNCTUATION_BYTES + metric.length + time.length + value.length + tags.length;
    this.value = value;
    this.fixedMetric = fixedMetric;
    this.#metric = metric;
    this.#timestamp = time;
    this.#tags = tags;
  }

  /** As it is sent. */
  json(): string {
    return `{"metric":"${this.#metric}","timestamp":${this.#timestamp},"value":${this.value},"tags":{${this.#tags}}}`;
  }

  parsed(): ParsedPoint {
    return JSON.parse(this.json());
  }
}
