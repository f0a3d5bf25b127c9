import { BadRow } from '../errors.ts';
import { formatterFor } from '../values/text.ts';
import type { Column, Row } from '../values/types.ts';
import type { Template } from './types.ts';

type Render = (row: Row) => string;

/**
 * Fills a template from a row. A value is only ever text: nothing in it is substituted again.
 * A NULL makes a bad row, whose reason calls the result `subject`, such as "the table name".
 */
export function compileTemplate(
  template: Template,
  columns: Column[],
  timeZone: string,
  subject = 'a ${…} reference',
): Render {
  const parts = template.map((part): Render => {
    if (typeof part === 'string') return () => part;
    const { name, type } = columns[part] as Column;
    const format = formatterFor(type, timeZone);
    return (row) => {
      const value = row[part] ?? null;
      if (value === null) throw new BadRow(`column ${name} is NULL, and ${subject} needs its value`);
      return format(value);
    };
  });
  if (parts.length === 1) return parts[0] as Render;
  return (row) => {
    let text = '';
    for (const part of parts) text += part(row);
    return text;
  };
}
