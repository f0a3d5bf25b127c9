import { connect, createServer } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { networkFailure } from '../../lib/connectors/opentsdb/failures.ts';
import { Pool } from '../../lib/http/pool.ts';
import { LOOPBACK, listen } from '../../local/stores/ports.ts';
import { signal } from '../opentsdb/sink.ts';

const OK = 'HTTP/1.1 200 OK\r\n';
const HELLO = `${OK}Content-Length: 6\r\n\r\nhéllo`;

/** A pool on a server that has `answer` deal with each request. */
async function poolOn(answer, silenceMs = 60_000) {
  const sockets = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on('error', () => {}).on('data', () => answer(socket)));
  });
  const port = await listen(server);
  const dial = vi.fn((onread) => connect({ port, host: LOOPBACK, onread }));
  const pool = new Pool(dial, silenceMs);
  onTestFinished(() => {
    pool.close();
    server.close();
  });
  const ask = () =>
    pool.send(Buffer.from('GET / HTTP/1.1\r\n\r\n'), signal).catch((error) => networkFailure('TSD', error));
  return { pool, ask, sockets, dial };
}

describe('a reply', () => {
  it.each([
    ['with a length', HELLO, 1],
    ['in chunks', `${OK}Transfer-Encoding: chunked\r\n\r\n3\r\nhé\r\n3\r\nllo\r\n0\r\n\r\n`, 1],
    ['after an interim one', `HTTP/1.1 100 Continue\r\n\r\n${HELLO}`, 1],
    ['that asks to close', `${OK}Connection: close\r\nContent-Length: 6\r\n\r\nhéllo`, 2],
    ['that ends with its socket', 'HTTP/1.0 200 OK\r\n\r\nhéllo', 2],
  ])('%s is read even if it comes a byte at a time', async (_, reply, connections) => {
    const { ask, sockets } = await poolOn(async (socket) => {
      for (const byte of Buffer.from(reply)) {
        socket.write(Buffer.of(byte));
        await nextTurn();
      }
      if (connections > 1) socket.end();
    });
    for (const _ of ['first', 'second']) expect(await ask()).toEqual({ status: 200, body: 'héllo' });
    expect(sockets).toHaveLength(connections);
  });

  it.each([
    ['is cut short', HELLO.slice(0, -1), /closed the connection/],
    ['is not HTTP', 'unknown command: GET\n', /did not reply in HTTP/],
  ])('that %s is a failure', async (_, reply, message) => {
    const { ask } = await poolOn((socket) => socket.end(reply));
    expect((await ask()).message).toMatch(message);
  });

  it('is read for what it is, when it is nearly the same as the one before', async () => {
    const replies = [HELLO, HELLO, HELLO.replace('200', '400'), HELLO.replace('llo', 'll0'), HELLO];
    const { ask } = await poolOn((socket) => socket.write(replies.shift()));
    const read = [];
    while (replies.length > 0) read.push(Object.values(await ask()).join());
    expect(read).toEqual(['200,héllo', '200,héllo', '400,héllo', '200,héll0', '200,héllo']);
  });

  it("that nobody asked for is not taken for the next request's", async () => {
    const { ask, sockets } = await poolOn((socket) =>
      socket.write(`${HELLO}HTTP/1.1 204 No Content\r\n\r\n`),
    );
    for (const _ of ['first', 'second']) expect((await ask()).status).toBe(200);
    expect(sockets).toHaveLength(2);
  });

  it('that never comes is given up at the time limit', async () => {
    const { ask } = await poolOn(() => {}, 20);
    expect(await ask()).toMatchObject({ fault: 'overloaded', message: expect.stringMatching(/in time/) });
  });
});

describe('the pool', () => {
  it('does not trust a socket that was idle while the process was frozen', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const { ask, sockets } = await poolOn((socket) => socket.write(HELLO));
    await ask();
    vi.setSystemTime(Date.now() + 400_000);
    expect((await ask()).status).toBe(200);
    expect(sockets).toHaveLength(2);
  });

  it('opens connections in bursts that a listen queue of 50 can take', async () => {
    const { ask, dial } = await poolOn((socket) => socket.write(HELLO));
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const replies = Array.from({ length: 60 }, ask);
    const opened = [];
    for (const ms of [0, 5, 5]) {
      await vi.advanceTimersByTimeAsync(ms);
      opened.push(dial.mock.calls.length);
    }
    expect(opened).toEqual([24, 48, 60]);
    for (const reply of replies) expect((await reply).status).toBe(200);
  });

  it('opens nothing more once it is closed, even for a request in flight', async () => {
    const { pool, ask, sockets } = await poolOn((socket) => socket.write(HELLO));
    await ask();
    const inFlight = ask();
    pool.close();
    expect((await inFlight).message).toMatch(/closed/);
    expect(sockets).toHaveLength(1);
  });
});
