import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { StreamSqlError } from '../lib/errors.ts';
import { untilQuiet } from './quiet.ts';

const USAGE_FORMAT = 'usage: %U %S %M';
const USAGE = /usage: ([\d.]+) ([\d.]+) (\d+)\s*$/;
const OUTPUT_SHOWN = 3000;

export interface Measurement {
  seconds: number;
  cpuSeconds: number;
  peakMegabytes: number;
}

export interface Measured extends Measurement {
  /** The last line of standard output. */
  lastLine: string;
}

/** Runs a whole command under GNU time, which sees every thread of Node and of a JVM alike. */
export async function measure(command: string[], env = process.env): Promise<Measured> {
  await untilQuiet();
  const startedMs = performance.now();
  const child = spawn('time', ['-f', USAGE_FORMAT, ...command], { env, stdio: ['ignore', 'pipe', 'pipe'] });
  const [out, err, [status]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]).catch((cause) => {
    throw new StreamSqlError('The benchmark needs GNU time on the PATH, as `time`.', { cause });
  });
  const seconds = (performance.now() - startedMs) / 1000;
  const [, user, system, kilobytes] = USAGE.exec(err) ?? [];
  if (status !== 0 || !kilobytes) {
    throw new StreamSqlError(
      `${command[0]} ended with status ${status}:\n${(out + err).slice(-OUTPUT_SHOWN)}`,
    );
  }
  return {
    seconds,
    cpuSeconds: Number(user) + Number(system),
    peakMegabytes: (Number(kilobytes) * 1024) / 1e6,
    lastLine: out.trimEnd().split('\n').at(-1) ?? '',
  };
}

/** A time counts only if the work was done. */
export function verify(what: string, found: unknown, expected: unknown): void {
  if (found !== expected) throw new StreamSqlError(`${what}: expected ${expected}, found ${found}.`);
}
