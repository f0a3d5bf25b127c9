/// <reference path="./undici-client.d.ts" />
import type { SecureContext } from 'node:tls';
import Client from 'undici/lib/dispatcher/client.js';

/** Half of Lambda's 1,024 file descriptors. */
export const MAX_CONNECTIONS = 512;

/** Well below the idle limits of load balancers (60 s) and NAT gateways (350 s). */
const MAX_IDLE_MS = 30_000;
const CONNECT_TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 32 * 2 ** 20;

const HANG_UP_CODES = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

export interface HttpRequest {
  method: 'GET' | 'POST';
  path: string;
  /** Names and values in turn. */
  headers: string[];
  body?: Buffer;
}

export interface HttpReply {
  status: number;
  body: string;
}

export interface ConnectionOptions {
  replyTimeoutMs: number;
  tls?: { secureContext: SecureContext; rejectUnauthorized: boolean } | undefined;
}

interface Connection {
  client: Client;
  /** When its last reply came. Undefined while it has had none. */
  usedAtMs?: number;
}

export function codeOf(error: unknown): string {
  return String((error as NodeJS.ErrnoException | undefined)?.code);
}

export function isHangUp(error: unknown): boolean {
  return HANG_UP_CODES.has(codeOf(error));
}

/**
 * Kept-alive connections to one server, with one request on each: the server answers `sync` requests out
 * of order, so they cannot be pipelined. Unlike undici's `Pool`, it finds a free one in constant time.
 */
export class Connections {
  readonly #origin: string;
  readonly #options: Client.Options;
  readonly #all: Connection[] = [];
  readonly #idle: Connection[] = [];
  readonly #waiting: ((connection: Connection) => void)[] = [];
  /** The connections at work under each signal. One listener serves them all: hundreds would be slow. */
  readonly #busy = new Map<EventTarget | null, Set<Connection>>();

  constructor(origin: string, { replyTimeoutMs, tls }: ConnectionOptions) {
    this.#origin = origin;
    this.#options = {
      connect: { ...tls, timeout: CONNECT_TIMEOUT_MS },
      headersTimeout: replyTimeoutMs,
      bodyTimeout: replyTimeoutMs,
      keepAliveTimeout: MAX_IDLE_MS,
      maxResponseSize: MAX_REPLY_BYTES,
    };
  }

  /** The request must be safe to repeat: if a kept-alive socket proves dead, it goes again on a new one. */
  async send(request: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
    const connection = this.#idle.pop() ?? this.#add() ?? (await this.#nextFree());
    this.#watch(signal, connection);
    try {
      signal.throwIfAborted();
      // Timers do not run in a frozen function, so the clock must tell that a socket is old.
      if (connection.usedAtMs && Date.now() - connection.usedAtMs > MAX_IDLE_MS) this.#renew(connection);
      for (;;) {
        try {
          const reply = await exchange(connection.client, request);
          connection.usedAtMs = Date.now();
          return reply;
        } catch (error) {
          const wasStale = connection.usedAtMs !== undefined && isHangUp(error);
          this.#renew(connection);
          signal.throwIfAborted();
          if (!wasStale) throw error;
        }
      }
    } finally {
      this.#unwatch(signal, connection);
      const next = this.#waiting.shift();
      if (next) next(connection);
      else this.#idle.push(connection);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#all.map(({ client }) => client.destroy()));
  }

  #add(): Connection | undefined {
    if (this.#all.length >= MAX_CONNECTIONS) return undefined;
    const connection = { client: new Client(this.#origin, this.#options) };
    this.#all.push(connection);
    return connection;
  }

  #nextFree(): Promise<Connection> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #renew(connection: Connection): void {
    void connection.client.destroy();
    connection.client = new Client(this.#origin, this.#options);
    connection.usedAtMs = undefined;
  }

  #watch(signal: AbortSignal, connection: Connection): void {
    const busy = this.#busy.get(signal) ?? new Set();
    if (busy.size === 0) signal.addEventListener('abort', this.#onAbort);
    this.#busy.set(signal, busy.add(connection));
  }

  #unwatch(signal: AbortSignal, connection: Connection): void {
    const busy = this.#busy.get(signal);
    busy?.delete(connection);
    if (busy?.size) return;
    this.#busy.delete(signal);
    signal.removeEventListener('abort', this.#onAbort);
  }

  readonly #onAbort = ({ target }: Event): void => {
    for (const { client } of this.#busy.get(target) ?? []) void client.destroy();
  };
}

function exchange(client: Client, request: HttpRequest): Promise<HttpReply> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let status = 0;
    client.dispatch(request, {
      onConnect() {},
      onHeaders(statusCode) {
        status = statusCode;
        return true;
      },
      onData: (chunk) => chunks.push(chunk) > 0,
      onComplete: () => resolve({ status, body: Buffer.concat(chunks).toString() }),
      onError: reject,
    });
  });
}
