// The aggregated records of the Kinesis Producer Library: a mark, a protobuf message, and its MD5. Two
// fields are all that is needed, so they are read here and no handler has to load a protobuf library.
import { createHash } from 'node:crypto';
import { BadRow } from '../errors.ts';
import { checkRowCount } from './limits.ts';

const MARK = 0xf3899ac2;
const MARK_BYTES = 4;
const CHECKSUM_BYTES = 16;

/** The field that holds the inner records, and within each of those the field that holds its data. */
const RECORDS_FIELD = 3;
const DATA_FIELD = 3;

const VARINT = 0;
const LENGTH_DELIMITED = 2;
const FIXED_WIDTHS: Partial<Record<number, number>> = { 1: 8, 5: 4 };
const MAX_VARINT_BYTES = 10;

export function isAggregated(data: Buffer): boolean {
  return data.length >= MARK_BYTES && data.readUInt32BE(0) === MARK;
}

/** The data of each inner record, in order. Throws `BadRow`. */
export function deaggregate(data: Buffer): Buffer[] {
  const message = data.subarray(MARK_BYTES, -CHECKSUM_BYTES);
  if (!createHash('md5').update(message).digest().equals(data.subarray(-CHECKSUM_BYTES))) {
    throw new BadRow('the record is packed by the KPL, and its checksum is wrong');
  }
  return bytesFields(message, RECORDS_FIELD).map(
    (record) => bytesFields(record, DATA_FIELD).at(-1) ?? malformed(),
  );
}

function bytesFields(message: Buffer, wanted: number): Buffer[] {
  const found: Buffer[] = [];
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let count = 0; count < MAX_VARINT_BYTES; count++) {
      const byte = message[at++] ?? malformed();
      value += (byte & 0x7f) * 128 ** count;
      if (byte < 0x80) return value;
    }
    return malformed();
  };
  while (at < message.length) {
    const tag = varint();
    const wireType = tag % 8;
    if (wireType === VARINT) {
      varint();
      continue;
    }
    const length = wireType === LENGTH_DELIMITED ? varint() : (FIXED_WIDTHS[wireType] ?? malformed());
    if (at + length > message.length) malformed();
    if (tag === wanted * 8 + LENGTH_DELIMITED) checkRowCount(found.push(message.subarray(at, at + length)));
    at += length;
  }
  return found;
}

function malformed(): never {
  throw new BadRow('the record is packed by the KPL, and its contents are malformed');
}
