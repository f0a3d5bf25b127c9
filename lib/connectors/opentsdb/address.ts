const DEFAULT_PORT = '4242';

export const ADDRESS_FORMS = 'http://HOST:PORT or https://HOST:PORT';

export interface TsdAddress {
  secure: boolean;
  origin: string;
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
    return {
      secure: url.protocol === 'https:',
      origin: url.origin,
      prefix: url.pathname.replace(/(\/api\/put)?\/?$/, ''),
      login: username || password ? decodeURIComponent(`${username}:${password}`) : undefined,
    };
  } catch {
    return undefined;
  }
}
