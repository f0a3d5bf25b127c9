import { BadRow } from '../../errors.ts';
import { compileTemplate } from '../../plan/template.ts';
import type { SinkPlan, Template } from '../../plan/types.ts';
import type { Column, Row } from '../../values/types.ts';
import type { SinkEncoder } from '../contract.ts';
import { fixedText, type OpenTsdbConfig, type PointPlan, type TagPlan } from './config.ts';
import { NAME_ENCODERS } from './names.ts';
import { timestampReader, valueRenderer } from './numbers.ts';
import { Point } from './point.ts';

type Render = (row: Row) => string;
type CompileName = (template: Template, subject: string) => Render;

export function pointEncoder(sink: SinkPlan<OpenTsdbConfig>, timeZone: string): SinkEncoder<Point> {
  const encoders = sink.config.points.map((point) => compilePoint(point, sink, timeZone));
  return {
    encode(row) {
      const points: Point[] = [];
      for (const encode of encoders) {
        const point = encode(row);
        if (point) points.push(point);
      }
      return points;
    },
    previewJson: (point) => `"point":${point.json()}`,
    previewText(point) {
      const { metric, timestamp, tags } = point.parsed();
      return [metric, timestamp, point.value, ...Object.entries(tags).map((tag) => tag.join('='))].join(' ');
    },
  };
}

function compilePoint(
  point: PointPlan,
  { columns, config }: SinkPlan<OpenTsdbConfig>,
  timeZone: string,
): (row: Row) => Point | undefined {
  const encodeName = NAME_ENCODERS[config.names];
  const compileName: CompileName = (template, subject) => {
    const fill = compileTemplate(template, columns, timeZone, subject);
    if (fixedText(template) === undefined) return (row) => encodeName(fill(row), subject);
    let fixed: string | undefined;
    return (row) => (fixed ??= encodeName(fill(row), subject));
  };
  const metricOf = compileName(point.metric, 'the metric');
  const fixedMetric = fixedText(point.metric) !== undefined;
  const tagsOf = compileTags(point.tags, compileName);
  const readTimestamp = timestampReader(columns[point.timestamp] as Column, config.timestampUnit);
  const numberOf = compileValue(point.value, columns, timeZone);

  return (row) => {
    const value = numberOf(row);
    if (value === undefined) return undefined;
    const timestamp = readTimestamp(row[point.timestamp] ?? null);
    return new Point(metricOf(row), timestamp, value, tagsOf(row), fixedMetric);
  };
}

function compileValue(
  source: PointPlan['value'],
  columns: Column[],
  timeZone: string,
): (row: Row) => string | undefined {
  if (typeof source === 'string') return () => source;
  const render = valueRenderer(columns[source] as Column, timeZone);
  return (row) => {
    const value = row[source] ?? null;
    return value === null ? undefined : render(value);
  };
}

/** Renders the members of `tags` in key order, so that one series always has one text. */
function compileTags(tags: TagPlan[], compileName: CompileName): Render {
  const compiled = tags.map(({ key, value }, index) => {
    const label = fixedText(key) ?? `number ${index + 1}`;
    return {
      keyOf: compileName(key, `the key of tag ${label}`),
      textOf: compileName(value, `the value of tag ${label}`),
    };
  });
  const inKeyOrder = (row: Row): { opening: string; textOf: Render }[] =>
    compiled
      .map(({ keyOf, textOf }) => ({ key: keyOf(row), textOf }))
      .sort((a, b) => (a.key < b.key ? -1 : 1))
      .map(({ key, textOf }, index, sorted) => {
        if (key === sorted[index - 1]?.key) throw new BadRow(`two tags of one point have the key "${key}"`);
        return { opening: `${index > 0 ? '",' : ''}"${key}":"`, textOf };
      });

  const keysVary = tags.some(({ key }) => fixedText(key) === undefined);
  let ordered: ReturnType<typeof inKeyOrder> | undefined;
  return (row) => {
    if (keysVary || !ordered) ordered = inKeyOrder(row);
    let text = '';
    for (const { opening, textOf } of ordered) text += opening + textOf(row);
    return `${text}"`;
  };
}
