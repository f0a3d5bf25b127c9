import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { STREAMSQL } from './paths.ts';

export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
export const toJsonLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');

/** A folder that lasts for one test, with the built command to run in it. */
export function workspace(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'streamsql-test-'));
  const children = [];
  onTestFinished(() => {
    for (const child of children) child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  });
  const write = (name, content) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);

  const start = (command, env = {}) => {
    const child = spawn(process.execPath, [STREAMSQL, ...command.split(' ')], {
      cwd: folder,
      env: { ...process.env, ...env },
    });
    children.push(child);
    const seen = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('utf8').on('data', (text) => {
        seen[name] += text;
      });
    }
    return { child, seen, ended: once(child, 'close').then(([status]) => ({ status, ...seen })) };
  };
  return {
    folder,
    write,
    read: (name) => readFileSync(join(folder, name), 'utf8'),
    start,
    streamsql: (command, env) => start(command, env).ended,
  };
}
