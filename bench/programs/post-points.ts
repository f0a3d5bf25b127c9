// Posts ready-made requests over bare sockets, and prints the seconds that the posting alone took.
// Arguments: the server's URL, the metric, a JSON Lines file of points, the batch size, the requests in flight.
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { STOCK_BODY_BYTES } from '../../lib/connectors/opentsdb/bodies.ts';

const [url = '', metric, file = '', batchSize, inFlight] = process.argv.slice(2);
const { host, hostname, port } = new URL(url);

function pointOf(line: string): string {
  const { seen, miles, owner } = JSON.parse(line);
  return `{"metric":"${metric}","timestamp":${seen},"value":${miles.toFixed(2)},"tags":{"owner":"${owner}"}}`;
}

function requestOf(lines: string[]): Buffer {
  const json = Buffer.from(`[${lines.map(pointOf)}]`);
  const body = json.length > STOCK_BODY_BYTES ? gzipSync(json) : json;
  const head = [
    'POST /api/put?sync&sync_timeout=60000 HTTP/1.1',
    `Host: ${host}`,
    `Content-Length: ${body.length}`,
    ...(body === json ? [] : ['Content-Encoding: gzip']),
  ];
  return Buffer.concat([Buffer.from(`${head.join('\r\n')}\r\n\r\n`), body]);
}

const MOST_REFUSALS = 1000;
let refusals = 0;

/** Takes requests from the shared list until it is empty. Gives the one that the server refused, if it does. */
function postOnOneSocket(requests: Iterator<Buffer>, first: Buffer): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: hostname, port: Number(port), noDelay: true });
    let request: Buffer | undefined = first;
    socket.on('error', reject).on('close', () => reject(new Error('The server hung up.')));
    socket.write(first);
    // A 204 has no body, so it comes in one piece.
    socket.on('data', (reply) => {
      const isStored = reply.includes('HTTP/1.1 204');
      if (!isStored && ++refusals > MOST_REFUSALS)
        reject(new Error(`The server answered: ${reply.subarray(0, 500)}`));
      if (isStored) request = requests.next().value;
      if (isStored && request) socket.write(request);
      else {
        resolve(request);
        socket.destroy();
      }
    });
  });
}

async function post(requests: Iterator<Buffer>): Promise<void> {
  let request: Buffer | undefined = requests.next().value;
  while (request) request = await postOnOneSocket(requests, request);
}

const lines = readFileSync(file, 'utf8').trimEnd().split('\n');
const size = Number(batchSize);
const requests = Array.from({ length: Math.ceil(lines.length / size) }, (_, at) =>
  requestOf(lines.slice(at * size, (at + 1) * size)),
).values();

const startedMs = performance.now();
await Promise.all(Array.from({ length: Number(inFlight) }, () => post(requests)));
console.log((performance.now() - startedMs) / 1000);
