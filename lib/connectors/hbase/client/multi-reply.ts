import protobuf from 'protobufjs/minimal.js';
import { JavaException } from './messages.ts';
import type { Decoded } from './protobuf.ts';

type Thrown = Decoded<typeof JavaException> | undefined;
type OnAction = (index: number, cellCount: number, exception: Thrown) => void;

/** The tags of the fields of `MultiResponse` that are read in place. */
const TAG = {
  region: 0x0a,
  action: 0x0a,
  regionException: 0x12,
  index: 0x08,
  result: 0x12,
  actionException: 0x1a,
  cellCount: 0x10,
};

/** Reads a `MultiResponse` without an object for each row. Gives what each region threw, if anything. */
export function readMultiReply(body: Buffer, onAction: OnAction): Thrown[] {
  const reader = protobuf.Reader.create(body);
  const thrown: Thrown[] = [];
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    if (tag === TAG.region) thrown.push(readRegion(reader, onAction));
    else reader.skipType(tag & 7);
  }
  return thrown;
}

function readRegion(reader: protobuf.Reader, onAction: OnAction): Thrown {
  let exception: Thrown;
  for (const end = reader.uint32() + reader.pos; reader.pos < end; ) {
    const tag = reader.uint32();
    if (tag === TAG.action) readAction(reader, onAction);
    else if (tag === TAG.regionException) exception = JavaException.decode(reader.bytes() as Buffer);
    else reader.skipType(tag & 7);
  }
  return exception;
}

function readAction(reader: protobuf.Reader, onAction: OnAction): void {
  let index = 0;
  let cellCount = 0;
  let exception: Thrown;
  for (const end = reader.uint32() + reader.pos; reader.pos < end; ) {
    const tag = reader.uint32();
    if (tag === TAG.index) index = reader.uint32();
    else if (tag === TAG.result) cellCount = readCellCount(reader);
    else if (tag === TAG.actionException) exception = JavaException.decode(reader.bytes() as Buffer);
    else reader.skipType(tag & 7);
  }
  onAction(index, cellCount, exception);
}

function readCellCount(reader: protobuf.Reader): number {
  let cellCount = 0;
  for (const end = reader.uint32() + reader.pos; reader.pos < end; ) {
    const tag = reader.uint32();
    if (tag === TAG.cellCount) cellCount = reader.uint32();
    else reader.skipType(tag & 7);
  }
  return cellCount;
}
