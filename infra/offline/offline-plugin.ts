import { StreamSqlError } from '../../lib/errors.ts';
import type { PluginContext } from '../context.ts';

interface ServerlessOffline {
  start(): Promise<void>;
  end(skipExit?: boolean): Promise<void>;
}

const DEFAULTS = { host: 'localhost', lambdaPort: 3002 };
const EVERY_INTERFACE = ['0.0.0.0', '::'];

/** serverless-offline, which runs the functions. */
export class OfflinePlugin {
  readonly #context: PluginContext;
  readonly #plugin: ServerlessOffline;
  /** Its own methods, from before `surround`. */
  readonly #own: ServerlessOffline;

  constructor(context: PluginContext) {
    const plugin = context.serverless.pluginManager.plugins.find(
      (each): each is ServerlessOffline => each.constructor.name === 'ServerlessOffline',
    );
    if (!plugin) throw new StreamSqlError('Add serverless-offline to the plugins in serverless.yml.');
    this.#context = context;
    this.#plugin = plugin;
    this.#own = { start: plugin.start.bind(plugin), end: plugin.end.bind(plugin) };
  }

  /** Where it serves Lambda's API. */
  get endpoint(): string {
    const { host, lambdaPort } = this.#options;
    const address = EVERY_INTERFACE.includes(host) ? DEFAULTS.host : host;
    return `http://${address.includes(':') ? `[${address}]` : address}:${lambdaPort}`;
  }

  /** In its own process, Node keeps a handler that it has once loaded. */
  get canReload(): boolean {
    return !this.#options.useInProcess;
  }

  /** A bare `serverless offline` starts, waits and exits inside one hook, and fires none in between. */
  surround(afterStart: () => Promise<void>, beforeEnd: () => Promise<void>): void {
    this.#plugin.start = () => this.#own.start().then(afterStart);
    this.#plugin.end = (skipExit) => beforeEnd().then(() => this.#own.end(skipExit));
  }

  /** Ends every instance of every function, so that the next event loads the code afresh. */
  dropInstances(): Promise<void> {
    return this.#context.serverless.pluginManager.spawn('offline:functionsUpdated');
  }

  /** It reads the service's functions only when it starts. */
  async restart(): Promise<void> {
    await this.#own.end(true);
    await this.#own.start();
  }

  get #options(): typeof DEFAULTS & { useInProcess?: boolean } {
    const { serverless, options } = this.#context;
    return { ...DEFAULTS, ...serverless.service.custom?.['serverless-offline'], ...options };
  }
}
