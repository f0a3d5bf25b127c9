import type { Socket } from 'node:net';
import { HTTPParser } from 'http-parser-js';
import type { Dial } from './dialer.ts';

const CONNECT_TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 32 * 2 ** 20;
const FIRST_FINAL_STATUS = 200;
const MAX_REMEMBERED_BYTES = 512;
/** Every socket reads into this, and is done with it before the next one does. */
const INBOX = Buffer.allocUnsafeSlow(64 * 1024);

/** Equal replies may be one object. */
export interface HttpReply {
  readonly status: number;
  readonly body: string;
}

/** The last short reply that came in one piece and kept its socket alive. Most after it have the same bytes. */
let usual: { bytes: Buffer; reply: HttpReply } | undefined;

interface Exchange {
  resolve(reply: HttpReply): void;
  reject(error: unknown): void;
  reply: HttpReply | undefined;
  /** How many bytes of the reply have come. */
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
  #body: Buffer[] = [];
  #status = 0;
  #keptAlive = false;

  /** It closes once it has been silent for `silenceMs`, whether or not a reply is due. */
  constructor(dial: Dial, silenceMs: number) {
    const socket = dial({ buffer: INBOX, callback: (length) => this.#read(length) });
    this.#socket = socket
      .setNoDelay()
      .setTimeout(CONNECT_TIMEOUT_MS)
      .once('connect', () => socket.setTimeout(silenceMs))
      .on('timeout', () => this.close(failure(socket.connecting ? 'ETIMEDOUT' : 'NO_REPLY')))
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
    this.#parser.onBody = (chunk) => void this.#body.push(chunk);
    this.#parser.onMessageComplete = () => {
      if (this.#status < FIRST_FINAL_STATUS) return;
      const body = Buffer.concat(this.#body.splice(0)).toString();
      this.#finish({ status: this.#status, body }, this.#keptAlive);
    };
  }

  get closed(): boolean {
    return this.#socket.destroyed;
  }

  /** `request` is the whole message. The connection must be open and idle. */
  send(request: Buffer): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      this.#exchange = { resolve, reject, reply: undefined, bytes: 0 };
      this.#socket.ref().write(request);
    });
  }

  /** A request that awaits its reply fails with `reason`. */
  close(reason: unknown = failure('ECONNRESET')): void {
    this.#socket.destroy();
    this.#exchange?.reject(reason);
    this.#exchange = undefined;
  }

  #read(length: number): true {
    try {
      const exchange = this.#due();
      exchange.bytes += length;
      if (exchange.bytes > MAX_REPLY_BYTES) throw failure('BAD_REPLY');
      const isFirstPiece = exchange.bytes === length;
      if (isFirstPiece && usual?.bytes.compare(INBOX, 0, length) === 0) this.#finish(usual.reply, true);
      else this.#parse(Buffer.from(INBOX.subarray(0, length)), isFirstPiece);
    } catch (error) {
      this.close(error);
    }
    return true;
  }

  #parse(bytes: Buffer, isFirstPiece: boolean): void {
    const exchange = this.#due();
    if (this.#parser.execute(bytes) instanceof Error) throw failure('BAD_REPLY');
    const { reply } = exchange;
    if (reply && isFirstPiece && this.#keptAlive && bytes.length <= MAX_REMEMBERED_BYTES)
      usual = { bytes, reply };
  }

  /** Bytes that nobody asked for must never be taken for the next request's reply. */
  #due(): Exchange {
    if (!this.#exchange) throw failure('BAD_REPLY');
    return this.#exchange;
  }

  #finish(reply: HttpReply, keptAlive: boolean): void {
    const exchange = this.#due();
    exchange.reply = reply;
    this.#exchange = undefined;
    this.repliedAtMs = Date.now();
    // An idle connection must not keep the process alive.
    if (keptAlive) this.#socket.unref();
    else this.#socket.destroy();
    exchange.resolve(reply);
  }
}
