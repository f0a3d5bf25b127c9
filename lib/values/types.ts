import type { Decimal } from './decimal.ts';

export type SimpleKind =
  | 'STRING'
  | 'BINARY'
  | 'BOOLEAN'
  | 'TINYINT'
  | 'SMALLINT'
  | 'INT'
  | 'BIGINT'
  | 'FLOAT'
  | 'DOUBLE'
  | 'DATE'
  | 'TIME'
  | 'TIMESTAMP'
  | 'INTERVAL_MONTHS'
  | 'INTERVAL_MILLIS'
  /** The type of a bare NULL literal. */
  | 'NULL';

/** A bare DECIMAL has neither precision nor scale: each value keeps the digits it came with. */
export type DecimalType = { kind: 'DECIMAL'; precision?: number; scale?: number };

export type SqlType =
  | { kind: SimpleKind }
  | DecimalType
  | { kind: 'ARRAY'; element: SqlType }
  | { kind: 'MAP'; key: SqlType; value: SqlType }
  | { kind: 'ROW'; fields: Column[] };

export interface Column {
  name: string;
  type: SqlType;
}

/**
 * A value in memory. Its form follows from its SQL type:
 *
 * - STRING: a string. A byte that is not UTF-8 is held as a lone surrogate (see `utf8.ts`).
 * - TINYINT to INT, DOUBLE: a number. FLOAT: a number rounded to 32 bits.
 * - BIGINT: a bigint. DECIMAL: a `Decimal`. BINARY: a Buffer.
 * - DATE: days since 1970. TIME: milliseconds of the day. TIMESTAMP: epoch milliseconds.
 * - Intervals: a number of months or of milliseconds.
 * - ARRAY and ROW: an array. MAP: a Map.
 */
export type Value =
  null | string | boolean | number | bigint | Decimal | Buffer | Value[] | Map<Value, Value>;

/** One value for each of a stream's columns, in their order. Never changed once it is made. */
export type Row = Value[];

/** The type as a job would spell it. */
export function typeName(type: SqlType): string {
  switch (type.kind) {
    case 'DECIMAL':
      return type.precision === undefined ? 'DECIMAL' : `DECIMAL(${type.precision}, ${type.scale ?? 0})`;
    case 'ARRAY':
      return `ARRAY[${typeName(type.element)}]`;
    case 'MAP':
      return `MAP[${typeName(type.key)}, ${typeName(type.value)}]`;
    case 'ROW':
      return `ROW<${type.fields.map((field) => `${field.name} ${typeName(field.type)}`).join(', ')}>`;
    case 'INTERVAL_MONTHS':
      return 'INTERVAL YEAR TO MONTH';
    case 'INTERVAL_MILLIS':
      return 'INTERVAL DAY TO SECOND';
    default:
      return type.kind;
  }
}
