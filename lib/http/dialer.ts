import { connect, isIP, type Socket } from 'node:net';

export interface Peer {
  secure: boolean;
  /** An IPv6 address has no brackets. */
  host: string;
  port: number;
}

export interface Trust {
  /** In PEM form. It replaces the usual CAs. */
  ca?: string | undefined;
  verifyCertificate?: boolean;
}

/** Gives the way to open a socket. TLS is slow to load, so only a secure peer loads it. */
export async function dialer(
  { secure, host, port }: Peer,
  { ca, verifyCertificate = true }: Trust = {},
): Promise<() => Socket> {
  if (!secure) return () => connect({ host, port });
  const tls = await import('node:tls');
  const options = {
    host,
    port,
    servername: isIP(host) ? undefined : host,
    secureContext: tls.createSecureContext({ ca }),
    rejectUnauthorized: verifyCertificate,
  };
  return () => tls.connect(options);
}
