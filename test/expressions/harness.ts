import { BadRow } from '../../lib/errors.ts';
import { compileExpression } from '../../lib/expressions/compile.ts';
import { compileJob } from '../../lib/sql/compile.ts';
import { parserFor } from '../../lib/values/text.ts';

const ARRIVAL_MS = Date.UTC(2025, 0, 31, 20, 30, 15, 500);

/** Each column's type, and its value as text. */
export const COLUMNS = {
  txt: ['STRING', 'Pier Seven'],
  wide: ['STRING', 'a😀b𝄞c'],
  blank: ['STRING', ''],
  notxt: ['STRING', null],
  digits: ['STRING', '12.75'],
  tiny: ['TINYINT', '127'],
  num: ['INT', '23'],
  neg: ['INT', '-7'],
  zero: ['INT', '0'],
  top: ['INT', '2147483647'],
  nonum: ['INT', null],
  big: ['BIGINT', '9007199254740995'],
  flt: ['FLOAT', '18.6'],
  dbl: ['DOUBLE', '4.5'],
  price: ['DECIMAL(10, 2)', '250.50'],
  free: ['DECIMAL', '12345678901234567890.1230'],
  yes: ['BOOLEAN', 'true'],
  nobool: ['BOOLEAN', null],
  dt: ['DATE', '2023-01-31'],
  tm: ['TIME', '23:10:05'],
  ts: ['TIMESTAMP', '2023-12-31 22:47:09.125'],
};

const channel = (name) => `WITH (type = 'dis', region = 'r', channel = '${name}', encode = 'json')`;

/** A job that selects the expression into a column of the given type. */
export function jobFor(expression, type = 'STRING', timeZone = 'UTC') {
  const columns = Object.entries(COLUMNS).map(([name, [columnType]]) => `${name} ${columnType}`);
  return compileJob(
    `CREATE SOURCE STREAM src (${columns}, pos ROW<lat DOUBLE, lon DOUBLE>) ${channel('in')}
     TIMESTAMP BY proctime.proctime;
     CREATE SINK STREAM dst (result ${type}) ${channel('out')};
     INSERT INTO dst SELECT ${expression} FROM src;`,
    { timeZone },
  );
}

/** What the column gets from the sample row, after the plan has been through JSON. A bad row is returned. */
export function assigned(expression, type, timeZone = 'UTC') {
  const { plan, diagnostics } = jobFor(expression, type, timeZone);
  if (!plan) throw new Error(diagnostics.map(({ message }) => message).join('\n'));
  const { sources, sinks } = JSON.parse(JSON.stringify(plan));
  const row = Object.values(COLUMNS).map(([, text], index) =>
    text === null ? null : parserFor(sources[0].columns[index].type, timeZone)(text),
  );
  const evaluate = compileExpression(sinks[0].routes[0].steps[0].select[0], timeZone);
  try {
    return evaluate([...row, [48.1, null]], ARRIVAL_MS);
  } catch (error) {
    if (error instanceof BadRow) return error;
    throw error;
  }
}

export function textOf(expression, timeZone = 'UTC') {
  return assigned(`CAST(${expression} AS STRING)`, 'STRING', timeZone);
}
