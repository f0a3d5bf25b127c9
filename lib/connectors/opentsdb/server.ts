import { StoreError, UsageError } from '../../errors.ts';
import type { StoreContext } from '../contract.ts';
import { ADDRESS_FORMS, parseAddress, type TsdAddress } from './address.ts';
import { type ConnectionOptions, Connections, type HttpReply } from './connections.ts';

/** How long the server may wait for HBase. An idle one takes a second, for its flush timer. */
const SYNC_TIMEOUT_MS = 15_000;
/** OpenTSDB 2.3 sends no reply at all when its own limit passes. */
const REPLY_TIMEOUT_MS = SYNC_TIMEOUT_MS + 5000;

/** Without `sync`, success means only that the points are in the server's memory. */
const PUT_PATH = `/api/put?details&sync&sync_timeout=${SYNC_TIMEOUT_MS}`;

const UNAUTHORIZED = 401;

export interface Body {
  data: Buffer;
  gzipped: boolean;
}

/** The HTTP API of one OpenTSDB server. Secrets are read on first use. Network errors pass through. */
export class TsdServer {
  /** For messages: it holds no password. */
  readonly name: string;
  readonly #address: TsdAddress;
  readonly #context: StoreContext;
  readonly #verifyCertificate: boolean;
  readonly #connections = new Lazy((signal) => this.#connect(signal));
  readonly #headers = new Lazy((signal) => this.#commonHeaders(signal));

  constructor(sinkName: string, context: StoreContext, verifyCertificate: boolean) {
    const address = parseAddress(context.cluster.opentsdb ?? '');
    if (!address) throw new UsageError(`The OpenTSDB address for ${sinkName} must be ${ADDRESS_FORMS}.`);
    this.name = `OpenTSDB at ${address.origin}${address.prefix}`;
    this.#address = address;
    this.#context = context;
    this.#verifyCertificate = verifyCertificate;
  }

  get secure(): boolean {
    return this.#address.secure;
  }

  get(path: string, signal: AbortSignal): Promise<HttpReply> {
    return this.#send(path, undefined, signal);
  }

  put(body: Body, signal: AbortSignal): Promise<HttpReply> {
    return this.#send(PUT_PATH, body, signal);
  }

  async close(): Promise<void> {
    const connections = this.#connections.value;
    this.#connections.forget();
    await connections?.close();
  }

  async #send(path: string, body: Body | undefined, signal: AbortSignal): Promise<HttpReply> {
    const connections = this.#connections.value ?? (await this.#connections.load(signal));
    const headers = this.#headers.value ?? (await this.#headers.load(signal));
    const reply = await connections.send(
      {
        method: body ? 'POST' : 'GET',
        path: this.#address.prefix + path,
        headers: body?.gzipped ? [...headers, 'content-encoding', 'gzip'] : headers,
        body: body?.data,
      },
      signal,
    );
    // The password may have been rotated.
    if (reply.status === UNAUTHORIZED) this.#headers.forget();
    return reply;
  }

  async #connect(signal: AbortSignal): Promise<Connections> {
    const tls = this.secure ? await this.#tlsOptions(signal) : undefined;
    return new Connections(this.#address.origin, { replyTimeoutMs: REPLY_TIMEOUT_MS, tls });
  }

  async #tlsOptions(signal: AbortSignal): Promise<ConnectionOptions['tls']> {
    const reference = this.#verifyCertificate ? this.#context.cluster.opentsdbCa : undefined;
    const ca = reference && (await this.#context.secret(reference, signal));
    if (reference && !ca?.includes('-----BEGIN CERTIFICATE-----')) {
      throw new StoreError('setup', `${this.name}: ${reference} does not hold a CA certificate in PEM form.`);
    }
    const { createSecureContext } = await import('node:tls');
    return { secureContext: createSecureContext({ ca }), rejectUnauthorized: this.#verifyCertificate };
  }

  async #commonHeaders(signal: AbortSignal): Promise<string[]> {
    const { opentsdbUser: user, opentsdbPassword: reference } = this.#context.cluster;
    const headers = ['content-type', 'application/json'];
    let { login } = this.#address;
    if (user !== undefined || reference !== undefined) {
      const password = reference ? await this.#context.secret(reference, signal) : '';
      login = `${user ?? ''}:${password.replace(/\r?\n$/, '')}`;
    }
    return login ? [...headers, 'authorization', `Basic ${Buffer.from(login).toString('base64')}`] : headers;
  }
}

/** A value that is made once for all who ask at the same time. A failure is not remembered. */
class Lazy<Value> {
  value: Value | undefined;
  readonly #make: (signal: AbortSignal) => Promise<Value>;
  #pending: Promise<Value> | undefined;

  constructor(make: (signal: AbortSignal) => Promise<Value>) {
    this.#make = make;
  }

  load(signal: AbortSignal): Promise<Value> {
    this.#pending ??= this.#make(signal)
      .then((value) => (this.value = value))
      .finally(() => (this.#pending = undefined));
    return this.#pending;
  }

  forget(): void {
    this.value = undefined;
  }
}
