const DEFAULT_PORT = '4242';

export const ADDRESS_FORMS = 'http://HOST:PORT or https://HOST:PORT';

export interface TsdAddress {
  secure: boolean;
  origin: string;
  /** An IPv6 address has no brackets here. */
  host: string;
  port: number;
  /** What a proxy puts before `/api`; usually empty. */
  prefix: string;
  /** `user:password`, if the address has them. Never to be shown. */
  login: string | undefined;
}

/** Reads a server's address. Without a scheme it is HTTP, and then its port is 4242 unless given. */
export function parseAddress(text: string): TsdAddress | undefined {
  const bare = !text.includes('://');
  try {
    const url = new URL(bare ? `http://${text}` : text);
    if (!/^https?:$/.test(url.protocol) || url.search || url.hash || /[,;$]/.test(url.host)) return undefined;
    if (bare && !url.port && !/:80(\/|$)/.test(text)) url.port = DEFAULT_PORT;
    const { username, password } = url;
    const secure = url.protocol === 'https:';
    return {
      secure,
      origin: url.origin,
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port || (secure ? 443 : 80)),
      prefix: url.pathname.replace(/(\/api\/put)?\/?$/, ''),
      login: username || password ? decodeURIComponent(`${username}:${password}`) : undefined,
    };
  } catch {
    return undefined;
  }
}
