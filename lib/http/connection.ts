import type { Socket } from 'node:net';
import { HTTPParser } from 'http-parser-js';

const CONNECT_TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 32 * 2 ** 20;
const FIRST_FINAL_STATUS = 200;

export interface HttpReply {
  status: number;
  body: string;
}

interface Exchange {
  resolve(reply: HttpReply): void;
  reject(error: unknown): void;
  chunks: Buffer[];
  bytes: number;
}

export function codeOf(error: unknown): string {
  return String((error as NodeJS.ErrnoException | undefined)?.code);
}

export function isHangUp(error: unknown): boolean {
  return ['ECONNRESET', 'EPIPE'].includes(codeOf(error));
}

function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

/**
 * One HTTP/1.1 socket, with one request at a time. At eight points a request the client is most of an
 * OpenTSDB sink's CPU: node:http takes four times as much as this, and undici twice as much and longer to load.
 */
export class Connection {
  /** When its last reply came. Undefined while it has had none. */
  repliedAtMs: number | undefined;
  readonly #socket: Socket;
  readonly #parser = new HTTPParser(HTTPParser.RESPONSE);
  #exchange: Exchange | undefined;
  #status = 0;
  #keptAlive = false;

  /** It closes once it has been silent for `silenceMs`, whether or not a reply is due. */
  constructor(socket: Socket, silenceMs: number) {
    this.#socket = socket
      .setNoDelay()
      .setTimeout(CONNECT_TIMEOUT_MS)
      .once('connect', () => socket.setTimeout(silenceMs))
      .on('timeout', () => this.close(failure(socket.connecting ? 'ETIMEDOUT' : 'NO_REPLY')))
      .on('data', (chunk) => this.#read(chunk))
      .on('error', (error) => this.close(error))
      .on('end', () => {
        // A reply without a length ends here.
        if (this.#exchange) this.#parser.finish();
        this.close();
      });
    this.#parser.onHeadersComplete = ({ statusCode, shouldKeepAlive }) => {
      this.#status = statusCode;
      this.#keptAlive = shouldKeepAlive;
    };
    this.#parser.onBody = (chunk) => {
      const exchange = this.#due();
      exchange.chunks.push(chunk);
      exchange.bytes += chunk.length;
      if (exchange.bytes > MAX_REPLY_BYTES) throw failure('BAD_REPLY');
    };
    this.#parser.onMessageComplete = () => this.#finish(this.#due());
  }

  get closed(): boolean {
    return this.#socket.destroyed;
  }

  /** `request` is the whole message. The connection must be open and idle. */
  send(request: Buffer): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      this.#exchange = { resolve, reject, chunks: [], bytes: 0 };
      this.#socket.ref().write(request);
    });
  }

  /** A request that awaits its reply fails with `reason`. */
  close(reason: unknown = failure('ECONNRESET')): void {
    this.#socket.destroy();
    this.#exchange?.reject(reason);
    this.#exchange = undefined;
  }

  #read(chunk: Buffer): void {
    try {
      this.#due();
      if (this.#parser.execute(chunk) instanceof Error) throw failure('BAD_REPLY');
    } catch (error) {
      this.close(error);
    }
  }

  /** Bytes that nobody asked for must never be taken for the next request's reply. */
  #due(): Exchange {
    if (!this.#exchange) throw failure('BAD_REPLY');
    return this.#exchange;
  }

  #finish({ resolve, chunks }: Exchange): void {
    if (this.#status < FIRST_FINAL_STATUS) return;
    this.#exchange = undefined;
    this.repliedAtMs = Date.now();
    // An idle connection must not keep the process alive.
    if (this.#keptAlive) this.#socket.unref();
    else this.#socket.destroy();
    resolve({ status: this.#status, body: Buffer.concat(chunks).toString() });
  }
}
