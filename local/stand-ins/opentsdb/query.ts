import { messageOf } from '../../../lib/errors.ts';
import type { Database, Series } from './database.ts';
import { errorReply, jsonReply, type Reply } from './reply.ts';

interface Query {
  start?: string | number | null;
  end?: string | number | null;
  msResolution?: boolean;
  queries: { metric: string; aggregator: string; tags?: Record<string, string> }[];
}

type Numeric = bigint | number;

const sum = (values: number[]): number => values.reduce((a, b) => a + b);

/** They combine the points of one instant. Unlike the server's, they do not interpolate between points. */
const AGGREGATORS = new Map<string, (values: number[]) => number>([
  ['none', sum],
  ['sum', sum],
  ['avg', (values) => sum(values) / values.length],
  ['min', (values) => values.reduce((a, b) => Math.min(a, b))],
  ['max', (values) => values.reduce((a, b) => Math.max(a, b))],
]);

const UNIT_SECONDS = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, n: 2_592_000, y: 31_536_000 };

/** `/api/query`, from a JSON body or else from `start`, `end`, `ms` and `m=AGGREGATOR:METRIC{TAG=VALUE}`. */
export function query(database: Database, body: string, parameters: URLSearchParams): Reply {
  try {
    const request: Query = body ? JSON.parse(body) : queryOf(parameters);
    return jsonReply(
      200,
      request.queries.flatMap((subQuery) => answer(database, request, subQuery)),
    );
  } catch (error) {
    return errorReply(400, messageOf(error));
  }
}

function queryOf(parameters: URLSearchParams): Query {
  const queries = parameters.getAll('m').map((text) => {
    const [, aggregator, metric, filters] = /^(\w+):([^:{]+)(?:\{([^{}]*)\})?$/.exec(text) ?? [];
    if (!aggregator || !metric) throw new Error('The stand-in reads only m=AGGREGATOR:METRIC{TAG=VALUE,…}');
    const tags = filters ? filters.split(',').map((filter) => filter.split('=')) : [];
    return { aggregator, metric, tags: Object.fromEntries(tags) };
  });
  return {
    start: parameters.get('start'),
    end: parameters.get('end'),
    msResolution: parameters.has('ms'),
    queries,
  };
}

function answer(database: Database, request: Query, subQuery: Query['queries'][number]): object[] {
  const { metric, aggregator, tags: filters = {} } = subQuery;
  const aggregate = AGGREGATORS.get(aggregator);
  const allSeries = database.metrics.get(metric);
  if (!aggregate) throw new Error(`The stand-in's aggregators are ${[...AGGREGATORS.keys()].join(', ')}`);
  if (!allSeries) throw new Error(`No such name for 'metrics': '${metric}'`);

  const groups = new Map<unknown, Series[]>();
  for (const series of allSeries.values()) {
    if (!matches(series, filters)) continue;
    const name = aggregator === 'none' ? series : `${Object.keys(filters).map((key) => series.tags[key])}`;
    groups.set(name, [...(groups.get(name) ?? []), series]);
  }
  return [...groups.values()].flatMap((group) => {
    const dps = [...valuesByTime(database, group, request)]
      .sort(([a], [b]) => a - b)
      .map(([time, values]) => [time, values.length === 1 ? values[0] : aggregate(values.map(Number))]);
    return dps.length > 0 ? { metric, ...tagsOf(group), dps: Object.fromEntries(dps) } : [];
  });
}

function matches({ tags }: Series, filters: Record<string, string>): boolean {
  return Object.entries(filters).every(
    ([key, filter]) =>
      Object.hasOwn(tags, key) && (filter === '*' || filter.split('|').includes(tags[key] as string)),
  );
}

function valuesByTime({ settings }: Database, group: Series[], request: Query): Map<number, Numeric[]> {
  const [fromMs, toMs] = [instantOf(request.start), instantOf(request.end ?? Date.now())];
  const byTime = new Map<number, Numeric[]>();
  for (const [instant, cells] of group.flatMap(({ points }) => [...points])) {
    if (instant < fromMs || instant > toMs) continue;
    const values = [...cells.values()];
    if (new Set(values).size > 1 && settings['tsd.storage.fix_duplicates'] !== 'true') {
      throw new Error(`Duplicate timestamp at ${instant}; set tsd.storage.fix_duplicates=true or run Fsck`);
    }
    const time = request.msResolution ? instant : Math.floor(instant / 1000);
    byTime.set(time, [...(byTime.get(time) ?? []), values.at(-1) as Numeric]);
  }
  return byTime;
}

/** The tags that all of a group's series share, and the keys of the others. */
function tagsOf(group: Series[]): { tags: Record<string, string>; aggregateTags: string[] } {
  const pairs = Object.entries(group[0]?.tags ?? {});
  const isShared = ([key, text]: [string, string]): boolean => group.every(({ tags }) => tags[key] === text);
  return {
    tags: Object.fromEntries(pairs.filter(isShared)),
    aggregateTags: pairs.filter((pair) => !isShared(pair)).map(([key]) => key),
  };
}

function instantOf(time: Query['start']): number {
  const text = String(time);
  if (/^\d+$/.test(text)) return Number(text) * (text.length > 10 ? 1 : 1000);
  const [, count, unit] = /^(\d+)([smhdwny])-ago$/.exec(text) ?? [];
  if (!unit) throw new Error('The stand-in reads a time as seconds, milliseconds, or such as 1h-ago');
  return Date.now() - Number(count) * UNIT_SECONDS[unit as keyof typeof UNIT_SECONDS] * 1000;
}
