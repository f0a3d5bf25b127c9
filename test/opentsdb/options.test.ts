import { describe, expect, it } from 'vitest';
import { parseAddress } from '../../lib/connectors/opentsdb/address.ts';
import { compileJob } from '../../lib/sql/compile.ts';
import { COLUMNS, jobWith, sinkWith } from './sink.ts';

/** Each diagnostic's code, with the text that it underlines. */
function problemsOf(options, columns = `${COLUMNS}, open BOOLEAN`) {
  const job = jobWith(options, columns);
  return compileJob(job).diagnostics.map(({ code, line, column, endColumn }) => [
    code,
    job.split('\n')[line - 1].slice(column - 1, endColumn - 1),
  ]);
}

const tags = (count) => Array.from({ length: count }, (_, at) => `k${at + 1}:v`).join(',');

describe('a mistake is underlined inside its option', () => {
  it.each([
    [{ tsdb_timestamps: '1700000000' }, 'constant-timestamp', '1700000000'],
    [{ tsdb_timestamps: '${reading}' }, 'unsupported-column-type', '${reading}'],
    [{ tsdb_timestamps: '${taken}000' }, 'not-one-column', '${taken}000'],
    [{ tsdb_values: '${open}' }, 'unsupported-column-type', '${open}'],
    [{ tsdb_values: 'reading' }, 'invalid-point-value', 'reading'],
    [{ tsdb_values: '${reading},${taken}' }, 'not-one-column', '${reading},${taken}'],
    [{ tsdb_values: '${raeding}' }, 'unknown-column', '${raeding}'],
    [{ tsdb_values: '1;;2', tsdb_metrics: 'a;b;c' }, 'empty-entry', expect.any(String)],
    [{ tsdb_metrics: 'river.${site' }, 'unclosed-reference', '${site'],
    [{ tsdb_metrics: 'river level' }, 'illegal-name', ' '],
    [{ tsdb_tags: 'a:b, site=${site}' }, 'tag-without-colon', 'site=${site}'],
    [{ tsdb_tags: 'a:b, a:${site}' }, 'duplicate-tag', 'a'],
    [{ tsdb_tags: 'a:' }, 'empty-name', expect.any(String)],
    [{ tsdb_tags: 'host:${site}:80' }, 'illegal-name', ':'],
    [{ tsdb_tags: 'city:北京' }, 'illegal-name', '北'],
    [{ tsdb_tags: tags(10) }, 'too-many-tags', 'k9:v,k10:v'],
    [{ tsdb_values: '1; 2', tsdb_tags: 'a:1; a:2; a:3' }, 'lists-do-not-pair', 'a:1; a:2; a:3'],
    [{ tsdb_metrics: 'a; b' }, 'lists-do-not-pair', 'a; b'],
    [{ tsdb_values: '${reading}; 7' }, 'points-collide', '7'],
    [{ tsdb_tags: 'a:b，c:d' }, 'full-width-punctuation', '，'],
  ])('%j is %s', (options, code, underlined) => {
    expect(problemsOf(options)).toEqual([[code, underlined]]);
  });

  it('reports them all in one pass', () => {
    const options = { tsdb_metrics: 'a b', tsdb_timestamps: 'now', tsdb_values: 'x', tsdb_tags: 'p,q' };
    expect(problemsOf(options).map(([, text]) => text)).toEqual([' ', 'now', 'x', 'p', 'q']);
  });
});

describe('the lists', () => {
  it('pair by position, and one entry serves every point', () => {
    const { config } = sinkWith({ tsdb_values: '${reading}; +07.50;', tsdb_tags: 'k:${site}; k:all,' });
    expect(config.points).toEqual([
      { metric: ['river.level'], timestamp: 0, value: 1, tags: [{ key: ['k'], value: [2] }] },
      { metric: ['river.level'], timestamp: 0, value: '7.50', tags: [{ key: ['k'], value: ['all'] }] },
    ]);
  });

  it('take eight tags, and any name that tsdb_names allows', () => {
    expect(problemsOf({ tsdb_tags: tags(8) })).toEqual([]);
    expect(problemsOf({ tsdb_tags: 'city:北京', tsdb_names: 'escape' })).toEqual([]);
  });

  it('key a row by the columns that all of its series depend on', () => {
    const options = { tsdb_values: '1; 2', tsdb_tags: 'a:${site},b:${taken}; a:${site},b:${reading}' };
    expect(sinkWith(options).keyColumns).toEqual([2]);
  });
});

describe('batch_insert_data_num', () => {
  it('is 8 by default, and from 1 to 65,536', () => {
    expect(sinkWith().config.pointsPerRequest).toBe(8);
    expect(sinkWith({ batch_insert_data_num: '65536' }).config.pointsPerRequest).toBe(65536);
    for (const size of ['0', '65537']) expect(problemsOf({ batch_insert_data_num: size })).toHaveLength(1);
  });
});

describe('the endpoint', () => {
  it('is a cluster or an address, and an empty one counts as absent', () => {
    expect(sinkWith({ tsdb_link_address: '' }).endpoint).toEqual({ store: 'opentsdb', clusterId: 'metrics' });
    const mrs = { cluster_id: undefined, tsdb_link_address: 'https://tsd:4242', tsdb_ca: 'ssm:/ca' };
    expect(sinkWith(mrs).endpoint).toEqual({ store: 'opentsdb', address: 'https://tsd:4242', ca: 'ssm:/ca' });
    expect(problemsOf({ cluster_id: undefined })[0][0]).toBe('missing-option');
  });

  it.each(['https://ada:hunter2@tsd:4242', 'ada:hunter2@tsd', 'http://tsd:4242/?token=hunter2'])(
    'never carries the secret in %s into a plan or a message',
    (address) => {
      const compiled = compileJob(jobWith({ tsdb_link_address: address }));
      expect(compiled.plan).toBeUndefined();
      expect(JSON.stringify(compiled)).not.toContain('hunter2');
    },
  );

  it('takes a CA only by reference', () => {
    expect(problemsOf({ tsdb_ca: 'ca.pem' })[0][0]).toBe('invalid-secret-reference');
  });

  it.each([
    ['tsd:4243', 'http://tsd:4243'],
    ['tsd', 'http://tsd:4242'],
    ['tsd:80', 'http://tsd'],
    ['HTTPS://tsd:4242/', 'https://tsd:4242'],
    ['http://[::1]:4242/v1/opentsdb/api/put', 'http://[::1]:4242/v1/opentsdb'],
  ])('reads %s as %s', (text, expected) => {
    const { origin, prefix } = parseAddress(text);
    expect(origin + prefix).toBe(expected);
  });

  it.each(['ftp://tsd', 'a:4242,b:4242', 'a,b:4242', 'http://', 'tsd:port'])('refuses %s', (address) => {
    expect(problemsOf({ tsdb_link_address: address })[0][0]).toBe('invalid-address');
  });
});
