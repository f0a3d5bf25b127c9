import { varintLength, writeVarint } from '../../../formats/protobuf-wire.ts';
import { NO_BYTES } from '../keys.ts';
import { type Cell, encodeCells, writeLatin1 } from './cells.ts';
import { BY_REGION_NAME, MUTATION_TYPE, RegionSpecifier } from './messages.ts';
import type { RowAddress, ServerShare } from './routing.ts';

/** A change to one row. With no cells, it deletes the row. */
export interface RowMutation extends RowAddress {
  /** A cell block: the cells to put, then the cells to delete. No column is in it twice. */
  readonly cells: Buffer;
  readonly puts: number;
  readonly deletes: number;
}

/** A null value deletes its cell, and no cells at all delete the row. */
export function rowMutation(table: string, key: Buffer, cells: Cell[]): RowMutation {
  const row = key.toString('latin1');
  const puts = cells.filter((cell) => cell.value);
  const deletes = cells.filter((cell) => !cell.value);
  const block = cells.length > 0 ? encodeCells(row, [...puts, ...deletes]) : NO_BYTES;
  return { table, row, cells: block, puts: puts.length, deletes: deletes.length };
}

export function hasPut(mutation: RowMutation): boolean {
  return mutation.puts > 0;
}

export function hasDelete(mutation: RowMutation): boolean {
  return mutation.deletes > 0 || mutation.puts === 0;
}

/** The tags of the fields of `MultiRequest` that are written in place. */
const TAG = {
  regions: 0x0a,
  region: 0x0a,
  action: 0x1a,
  index: 0x08,
  mutation: 0x12,
  row: 0x0a,
  type: 0x10,
  cellCount: 0x40,
};

/**
 * The body of a `MultiRequest`, written in place because it is paid for on every row. A mutation that puts
 * and deletes is two actions. Each action's index is its mutation's position in the batch.
 */
export function encodeMulti(share: ServerShare, mutations: readonly RowMutation[]): Buffer {
  const parts = [...share].map(([{ name }, positions]) => {
    const region = RegionSpecifier.encode({ type: BY_REGION_NAME, name });
    let size = fieldSize(region.length);
    for (const position of positions) {
      const mutation = mutations[position] as RowMutation;
      if (hasPut(mutation)) size += fieldSize(actionSize(position, mutation.row, mutation.puts));
      if (hasDelete(mutation)) size += fieldSize(actionSize(position, mutation.row, mutation.deletes));
    }
    return { region, positions, size };
  });

  const body = Buffer.allocUnsafe(parts.reduce((total, { size }) => total + fieldSize(size), 0));
  let at = 0;
  for (const { region, positions, size } of parts) {
    at = writeField(body, at, TAG.regions, size);
    at = writeField(body, at, TAG.region, region.length);
    at += region.copy(body, at);
    for (const position of positions) {
      const mutation = mutations[position] as RowMutation;
      const { row, puts, deletes } = mutation;
      if (hasPut(mutation)) at = writeAction(body, at, position, row, MUTATION_TYPE.put, puts);
      if (hasDelete(mutation)) at = writeAction(body, at, position, row, MUTATION_TYPE.delete, deletes);
    }
  }
  return body;
}

function fieldSize(contentSize: number): number {
  return 1 + varintLength(contentSize) + contentSize;
}

function mutationSize(row: string, cellCount: number): number {
  return fieldSize(row.length) + 2 + 1 + varintLength(cellCount);
}

function actionSize(index: number, row: string, cellCount: number): number {
  return 1 + varintLength(index) + fieldSize(mutationSize(row, cellCount));
}

/** A tag and a varint, which is either the field's value or the size of what follows. */
function writeField(body: Buffer, offset: number, tag: number, value: number): number {
  body[offset] = tag;
  return writeVarint(body, value, offset + 1);
}

function writeAction(
  body: Buffer,
  offset: number,
  index: number,
  row: string,
  type: number,
  cellCount: number,
): number {
  let at = writeField(body, offset, TAG.action, actionSize(index, row, cellCount));
  at = writeField(body, at, TAG.index, index);
  at = writeField(body, at, TAG.mutation, mutationSize(row, cellCount));
  at = writeLatin1(body, row, writeField(body, at, TAG.row, row.length));
  at = writeField(body, at, TAG.type, type);
  return writeField(body, at, TAG.cellCount, cellCount);
}
