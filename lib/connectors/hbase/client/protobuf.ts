import protobuf from 'protobufjs/minimal.js';

interface Scalars {
  uint32: number;
  uint64: bigint;
  bool: boolean;
  string: string;
  bytes: Buffer;
}

type FieldType = keyof Scalars | { readonly fields: Fields };
type Field = readonly [id: number, type: FieldType, rule?: 'repeated'];
type Fields = Readonly<Record<string, Field>>;

type Read<T> = T extends { fields: infer F extends Fields } ? ReadFields<F> : Scalars[T & keyof Scalars];
type ReadFields<F extends Fields> = {
  [K in keyof F]: F[K][2] extends 'repeated' ? Read<F[K][1]>[] : Read<F[K][1]> | undefined;
};
type Written<T> = T extends { fields: infer F extends Fields }
  ? WrittenFields<F>
  : Scalars[T & keyof Scalars];
type WrittenFields<F extends Fields> = {
  [K in keyof F]?: (F[K][2] extends 'repeated' ? readonly Written<F[K][1]>[] : Written<F[K][1]>) | undefined;
};

/** A message as it is read: an absent field is undefined, or an empty array if it is repeated. */
export type Decoded<M extends AnyMessage> = ReadFields<M['fields']>;
/** A message as it is written: any field may be left out. */
export type Encodable<M extends AnyMessage> = WrittenFields<M['fields']>;

export interface Message<F extends Fields> {
  readonly fields: F;
  encode(value: WrittenFields<F>): Buffer;
  /** Skips undeclared fields. `bytes` fields share the memory of `data`. */
  decode(data: Buffer): ReadFields<F>;
}

/** Any message, for code that only passes values through. */
export interface AnyMessage {
  readonly fields: Fields;
  encode(value: never): Buffer;
  decode(data: Buffer): unknown;
}

const VARINT = 0;
const LENGTH_DELIMITED = 2;

/**
 * A protobuf message from a table of its fields. Unlike the reflection in protobufjs, it parses and
 * generates nothing at load, which a function would pay for at every cold start.
 */
export function message<const F extends Fields>(fields: F): Message<F> {
  return {
    fields,
    encode: (value) => write(fields, value, protobuf.Writer.create()).finish() as Buffer,
    decode: (data) => read(fields, protobuf.Reader.create(data), data.length) as ReadFields<F>,
  };
}

interface Slot {
  name: string;
  type: FieldType;
  repeated: boolean;
  tag: number;
}

const layouts = new Map<Fields, { slots: Slot[]; byId: Slot[] }>();

function layoutOf(fields: Fields): { slots: Slot[]; byId: Slot[] } {
  let layout = layouts.get(fields);
  if (layout) return layout;
  layout = { slots: [], byId: [] };
  for (const [name, [id, type, rule]] of Object.entries(fields)) {
    const wireType = type === 'uint32' || type === 'uint64' || type === 'bool' ? VARINT : LENGTH_DELIMITED;
    const slot = { name, type, repeated: rule === 'repeated', tag: (id << 3) | wireType };
    layout.slots.push(slot);
    layout.byId[id] = slot;
  }
  layouts.set(fields, layout);
  return layout;
}

function write(fields: Fields, value: Record<string, unknown>, writer: protobuf.Writer): protobuf.Writer {
  for (const { name, type, repeated, tag } of layoutOf(fields).slots) {
    const member = value[name];
    if (member === undefined) continue;
    if (repeated) for (const item of member as unknown[]) writeValue(type, item, writer.uint32(tag));
    else writeValue(type, member, writer.uint32(tag));
  }
  return writer;
}

function writeValue(type: FieldType, value: unknown, writer: protobuf.Writer): protobuf.Writer {
  switch (type) {
    case 'uint32':
      return writer.uint32(value as number);
    case 'uint64':
      return writer.uint64(String(value));
    case 'bool':
      return writer.bool(value as boolean);
    case 'string':
      return writer.string(value as string);
    case 'bytes':
      return writer.bytes(value as Buffer);
    default:
      return write(type.fields, value as Record<string, unknown>, writer.fork()).ldelim();
  }
}

function read(fields: Fields, reader: protobuf.Reader, end: number): Record<string, unknown> {
  const { slots, byId } = layoutOf(fields);
  const value: Record<string, unknown> = {};
  for (const slot of slots) if (slot.repeated) value[slot.name] = [];
  while (reader.pos < end) {
    const tag = reader.uint32();
    const slot = byId[tag >>> 3];
    if (slot?.tag !== tag) reader.skipType(tag & 7);
    else if (slot.repeated) (value[slot.name] as unknown[]).push(readValue(slot.type, reader));
    else value[slot.name] = readValue(slot.type, reader);
  }
  return value;
}

function readValue(type: FieldType, reader: protobuf.Reader): unknown {
  switch (type) {
    case 'uint32':
      return reader.uint32();
    case 'uint64':
      return BigInt(String(reader.uint64()));
    case 'bool':
      return reader.bool();
    case 'string':
      return reader.string();
    case 'bytes':
      return reader.bytes();
    default:
      return read(type.fields, reader, reader.uint32() + reader.pos);
  }
}

/** Takes the length-prefixed message at `offset`, and says where it ends. */
export function delimited(data: Buffer, offset: number): { body: Buffer; end: number } {
  const reader = protobuf.Reader.create(data);
  reader.pos = offset;
  return { body: reader.bytes() as Buffer, end: reader.pos };
}

export function varintLength(value: number): number {
  return value < 0x80 ? 1 : Math.ceil((32 - Math.clz32(value)) / 7);
}

/** Writes an unsigned 32-bit varint in place, and returns the offset after it. */
export function writeVarint(target: Buffer, value: number, offset: number): number {
  let rest = value;
  let at = offset;
  for (; rest >= 0x80; rest >>>= 7) target[at++] = (rest & 0x7f) | 0x80;
  target[at] = rest;
  return at + 1;
}
