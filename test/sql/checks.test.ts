import { describe, expect, test } from 'vitest';
import { UsageError } from '../../lib/errors.ts';
import { compileTemplate } from '../../lib/plan/template.ts';
import { compileJob } from '../../lib/sql/compile.ts';
import { codesOf, dis, STREAMS, underlined } from './jobs.ts';

const table = (name) =>
  'CREATE SINK STREAM o (id STRING, km FLOAT) WITH (type = "cloudtable", region = "r", cluster_id = "c", ' +
  `table_columns = "rowKey,a:km", table_name = "${name}")`;

test.each(['', ' \n', '\ufeff-- nothing yet\n;;'])('the job %j is empty', (text) => {
  expect(compileJob(text).diagnostics).toMatchObject([{ code: 'empty-job', line: 1, column: 1 }]);
});

test('an unknown time zone is wrong usage', () => {
  expect(() => compileJob(STREAMS, { timeZone: 'Mars/Olympus' })).toThrow(UsageError);
});

test("the names of Object's members are ordinary names", () => {
  const job = `${dis('SOURCE', '__proto__', 'constructor INT', ', __proto__ = "x", toString = "{{valueOf}}"')};
    ${dis('SINK', 'constructor', '__proto__ INT')}; INSERT INTO constructor SELECT constructor FROM __proto__`;
  expect(codesOf(job)).toEqual(['unknown-option', 'unknown-option', 'unknown-variable']);
  const { plan } = compileJob(job, { variables: { valueOf: 'v' } });
  expect(plan.sinks[0].routes[0].input).toBe('__proto__');
});

test('a temp stream that is read must be filled', () => {
  const job = `${STREAMS} CREATE TEMP STREAM t (n INT); INSERT INTO o SELECT n FROM t;`;
  expect(codesOf(job)).toEqual(['empty-temp-stream']);
  expect(codesOf(`${job} INSERT INTO t SELCT n FROM s`)).toEqual(['syntax-error']);
});

describe('variables', () => {
  test('a value outside quotes cannot add to the statement', () => {
    const job = `${STREAMS}INSERT INTO o SELECT n FROM s WHERE n > {{floor}}`;
    expect(codesOf(job, { variables: { floor: '1 OR TRUE' } })).toEqual(['invalid-variable']);
  });

  test('places after a variable or an escape are places in the file', () => {
    const variables = { long: 'a_much_longer_prefix', none: '', bad: 'x_${oops}' };
    expect(underlined(table('{{long}}{{none}}\\u005f${nope}_{{bad}}'), { variables })).toEqual([
      '${nope}',
      '{{bad}}',
    ]);
  });
});

describe('templates', () => {
  const render = (row) => {
    const [sink] = compileJob(table('t_${ id }_${km}')).plan.sinks;
    return compileTemplate(sink.config.table, sink.columns, 'UTC', 'the table name')(row);
  };

  test('a value is text, and is not substituted again', () => {
    expect(render(['${km}', Math.fround(21.3)])).toBe('t_${km}_21.3');
  });

  test('a NULL makes a bad row', () => {
    expect(() => render(['a', null])).toThrow('column km is NULL, and the table name needs its value');
  });

  test('full-width braces are named as the cause', () => {
    expect(compileJob(table('t_$｛id｝')).diagnostics[0].fix).toContain('full-width');
  });
});

describe('channels', () => {
  const source = (name, options) => `${dis('SOURCE', name, 'n INT', options)};`;
  const sink = (name, channel, options) =>
    `${dis('SINK', name, 'n INT', options).replace(`channel = "${name}"`, `channel = "${channel}"`)};`;
  const found = (job) => compileJob(job).diagnostics.map(({ severity, code }) => `${severity} ${code}`);

  test('constant rows and other channels may feed a channel that is read', () => {
    const job = `${source('a')}${source('b')}${sink('toA', 'a')}
      INSERT INTO toA SELECT 1; INSERT INTO toA SELECT * FROM b`;
    expect(found(job)).toEqual([]);
  });

  test('a loop through two channels is a warning, with or without a filter', () => {
    const job = `${source('a')}${source('b')}${sink('toA', 'a')}${sink('toB', 'b')}
      INSERT INTO toB SELECT * FROM a; INSERT INTO toA SELECT n - 1 FROM b`;
    expect(found(job)).toEqual(['warning channel-loop']);
    expect(found(`${job} WHERE n > 0`)).toEqual(['warning channel-loop']);
  });

  test('two channels on one existing stream are one', () => {
    const existing = ', existing_stream = "k"';
    const job = `${source('a', existing)}${sink('o', 'b', existing)} INSERT INTO o SELECT * FROM a`;
    expect(found(job)).toEqual(['warning channel-loop']);
  });

  test('one channel cannot be two existing streams', () => {
    const job = source('a', ', existing_stream = "k"') + sink('o', 'a', ', existing_stream = "l"');
    expect(found(job)).toEqual(['error channel-conflict']);
  });
});

test.each([
  ['a semicolon between options', dis('SINK', 'o', 'n INT').replaceAll('", ', '"; '), 'syntax-error'],
  ['a semicolon after the last option', dis('SINK', 'o', 'n INT', ';'), 'syntax-error'],
  ['no parenthesis after the columns', dis('SINK', 'o', 'n INT').replace(')', ''), 'syntax-error'],
  ['no parenthesis after the options', dis('SINK', 'o', 'n INT').slice(0, -1), 'syntax-error'],
  ['no columns', dis('SINK', 'o', 'n INT').replace('(n INT)', ''), 'missing-columns'],
  ['a column with no type', dis('SINK', 'o', 'n, m INT'), 'syntax-error'],
  ['no options', 'CREATE SINK STREAM o (n INT)', 'syntax-error'],
  ['no STREAM', dis('SINK', 'o', 'n INT').replace('STREAM', ''), 'syntax-error'],
  ['a time model on a sink', `${dis('SINK', 'o', 'n INT')} TIMESTAMP BY p.proctime`, 'invalid-time-model'],
])('%s is one mistake', (_what, sink, code) => {
  expect(codesOf(`${dis('SOURCE', 's', 'n INT')}; ${sink}; INSERT INTO o SELECT n FROM s`)).toEqual([code]);
});
