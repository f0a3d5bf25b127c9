// Our own records: a line with the version, then a line for each row. See docs/records.md.
import { BadRow } from '../errors.ts';
import { excerpt } from '../values/excerpt.ts';
import type { Origin, Original, OriginalFormat } from './batch.ts';
import { isObject, type JsonObject } from './json-members.ts';
import { checkRowCount, MAX_RECORD_ROWS } from './limits.ts';

export const ENVELOPE_HEAD = '{"$streamsql":1}';

const ANY_HEAD = /^\{\s*"\$streamsql"\s*:([^,}\n]*)/;
const BAD_ROW_OPENING = '["bad",';

const isText = (json: unknown): boolean => typeof json === 'string';
const isNumber = (json: unknown): boolean => typeof json === 'number';
const isMark = (json: unknown): boolean => isText(json) && json !== '';

/** Anyone may write to a stream, so what will be parked is checked against its type. */
const ORIGINS: Record<Origin['kind'], (origin: JsonObject) => boolean> = {
  file: ({ file, line }) => isText(file) && isNumber(line),
  record: ({ shard, sequenceNumber, index }) => isText(shard) && isText(sequenceNumber) && isNumber(index),
  table: ({ table, key }) => isText(table) && isText(key),
  query: () => true,
};
const FORMATS: Record<OriginalFormat['kind'], (format: JsonObject) => boolean> = {
  csv: ({ delimiter, quote = '"', header = [] }) =>
    isMark(delimiter) && isMark(quote) && Array.isArray(header) && header.every(isText),
  json: () => true,
  channel: () => true,
  record: () => true,
  truncated: () => true,
  cells: () => true,
};

/** The lines of an envelope's rows; undefined for other text. Throws `BadRow` for an unknown version. */
export function envelopeLines(text: string): string[] | undefined {
  const version = ANY_HEAD.exec(text)?.[1]?.trim();
  if (version === undefined) return undefined;
  if (version !== '1') {
    throw new BadRow(
      `the record has envelope version ${excerpt(version)}, which needs a newer serverless-streamsql`,
    );
  }
  const lines = text.split('\n', MAX_RECORD_ROWS + 2).slice(1);
  checkRowCount(lines.length);
  return lines.filter((line) => line !== '');
}

/** The line for a row that its sender could not read, which travels so that the sinks can park it. */
export function badRowLine(reason: string, { data, format, origin }: Original): string {
  return JSON.stringify(['bad', { reason, format, origin, data: data.toString('base64') }]);
}

/** Reads what `badRowLine` wrote; undefined for any other line. */
export function readBadRowLine(line: string): { reason: string; original: Original } | undefined {
  if (!line.startsWith(BAD_ROW_OPENING)) return undefined;
  try {
    const { reason, format, origin, data } = JSON.parse(line)[1];
    if (!isText(reason) || !isText(data) || !isOneOf(FORMATS, format) || !isOneOf(ORIGINS, origin))
      return undefined;
    return { reason, original: { data: Buffer.from(data, 'base64'), format, origin } };
  } catch {
    return undefined;
  }
}

function isOneOf(kinds: Record<string, (json: JsonObject) => boolean>, json: unknown): boolean {
  return (
    isObject(json) && Object.entries(kinds).some(([kind, isValid]) => json.kind === kind && isValid(json))
  );
}
