import { once } from 'node:events';

/** Waits for a slow reader, so that a long listing does not pile up in memory. */
export async function print(text: string, stream: NodeJS.WriteStream = process.stdout): Promise<void> {
  if (!stream.write(text)) await once(stream, 'drain');
}
