// For the few bytes of a key or a name, a loop over 32-bit words beats a call into native code.

/** Bytes with three spare ones after them, so that they can be copied a word at a time. */
export interface Padded {
  view: DataView;
  length: number;
}

export function padded(bytes: Buffer): Padded {
  return { view: viewOf(Buffer.concat([bytes], bytes.length + 3)), length: bytes.length };
}

/** Returns the offset after the bytes. May overwrite three more, which the caller writes next. */
export function copyWords(target: DataView, offset: number, { view, length }: Padded): number {
  for (let at = 0; at < length; at += 4) target.setInt32(offset + at, view.getInt32(at, true), true);
  return offset + length;
}

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
