// Stands in for Lambda's runtime: loads a handler, and gives it each event file in turn.
// Arguments: the handler's file, then the event files.
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { KinesisStreamBatchResponse } from 'aws-lambda';
import { CONTEXT } from './context.ts';

const [handlerFile = '', ...eventFiles] = process.argv.slice(2);
const { handler } = await import(pathToFileURL(handlerFile).href);
for (const file of eventFiles) {
  const reply: KinesisStreamBatchResponse = await handler(JSON.parse(readFileSync(file, 'utf8')), CONTEXT);
  if (reply.batchItemFailures.length > 0) throw new Error(`The handler did not finish ${file}.`);
}
// Lambda would freeze the process here, with its connections open.
process.exit(0);
