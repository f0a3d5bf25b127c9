import { BadRow } from '../../errors.ts';
import type { SourcePlan } from '../../plan/types.ts';
import type { Row } from '../../values/types.ts';
import { CellCursor, columnBytes, type RowBlock } from './client/cells.ts';
import { type CellCodec, cellCodec } from './codecs.ts';
import { cellLabel, type HBaseSourceConfig, isCell } from './config.ts';
import { showBytes } from './keys.ts';

/** One of the stream's columns. */
interface Field {
  index: number;
  codec: CellCodec;
  label: string;
}

/** One cell of the table, and the columns that read it. */
interface Slot {
  column: Buffer;
  fields: Field[];
}

/** Builds the reader of a source's rows. A missing cell is NULL, and a cell that no column reads is ignored. */
export function rowDecoder(
  { columns, config }: SourcePlan<HBaseSourceConfig>,
  timeZone: string,
): (rows: RowBlock, onOtherCell?: () => void) => (Row | BadRow)[] {
  const keyFields: Field[] = [];
  const byLabel = new Map<string, Slot>();
  columns.forEach(({ name, type }, index) => {
    const placement = config.placements[index] ?? null;
    const place = isCell(placement) ? cellLabel(placement) : 'rowKey';
    const field = {
      index,
      codec: cellCodec(type, config.encoding, timeZone),
      label: `column ${name} (${place})`,
    };
    if (!isCell(placement)) {
      keyFields.push(field);
      return;
    }
    const slot = byLabel.get(place) ?? {
      column: columnBytes(placement.family, placement.qualifier),
      fields: [],
    };
    slot.fields.push(field);
    byLabel.set(place, slot);
  });
  const slots = [...byLabel.values()].sort((a, b) => compareColumns(a.column, b.column));
  const blank: Row = columns.map(() => null);

  // Cells come in the order of the slots, so the search mostly ends where it starts.
  let next = 0;
  const slotAt = (cursor: CellCursor): Slot | undefined => {
    for (let tried = 0; tried < slots.length; tried++) {
      const slot = slots[next] as Slot;
      next = next + 1 === slots.length ? 0 : next + 1;
      if (cursor.isIn(slot.column)) return slot;
    }
    return undefined;
  };

  const decodeRow = (
    cursor: CellCursor,
    start: number,
    end: number,
    onOtherCell?: () => void,
  ): Row | BadRow => {
    const { block } = cursor;
    const row = blank.slice();
    let field: Field | undefined;
    try {
      for (let at = start; at < end; at = cursor.end) {
        const slot = slotAt(cursor.moveTo(at));
        if (!slot) onOtherCell?.();
        else
          for (field of slot.fields)
            row[field.index] = field.codec.read(block, cursor.valueStart, cursor.valueEnd);
      }
      for (field of keyFields)
        row[field.index] = field.codec.read(block, cursor.rowStart, cursor.columnStart);
      return row;
    } catch (error) {
      if (!(error instanceof BadRow)) throw error;
      return new BadRow(`in row "${showBytes(cursor.row())}", ${field?.label} ${error.message}`);
    }
  };

  return ({ cells, offsets }, onOtherCell) => {
    const cursor = new CellCursor(cells);
    const decoded: (Row | BadRow)[] = [];
    for (let index = 1; index < offsets.length; index++) {
      decoded.push(decodeRow(cursor, offsets[index - 1] as number, offsets[index] as number, onOtherCell));
    }
    return decoded;
  };
}

/** HBase's order: by family, then by qualifier. */
function compareColumns(a: Buffer, b: Buffer): number {
  const family = (column: Buffer): Buffer => column.subarray(1, 1 + column.readUInt8(0));
  return family(a).compare(family(b)) || a.compare(b);
}
