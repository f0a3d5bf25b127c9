import { describe, expect, it } from 'vitest';
import { functionSettings, resolveSettings } from '../../lib/deployment/settings.ts';

function mistakesIn(raw) {
  try {
    resolveSettings(raw);
  } catch (error) {
    return error.message;
  }
  throw new Error('The settings were accepted.');
}

describe('settings', () => {
  it('need nothing, and take a key that YAML left empty as not set', () => {
    const defaults = resolveSettings(undefined);
    expect(defaults).toMatchObject({
      job: 'job.sql',
      timeZone: 'UTC',
      shards: 'on-demand',
      scan: { concurrency: 4 },
    });
    expect(
      resolveSettings({ clusters: null, vpc: null, memorySize: null, scan: { schedule: null } }),
    ).toEqual(defaults);
  });

  it('take numbers and booleans as the text that variables give, and leave their input alone', () => {
    const raw = { memorySize: '512', scan: { incremental: 'true' }, variables: { limit: 5 } };
    expect(resolveSettings(raw)).toMatchObject({
      memorySize: 512,
      scan: { incremental: true },
      variables: { limit: '5' },
    });
    expect(raw.memorySize).toBe('512');
  });

  it("lay a function's own over the job's", () => {
    const settings = resolveSettings({
      timeout: 60,
      scan: { schedule: 'rate(1 day)' },
      functions: { cars: { memorySize: 2048, scan: { concurrency: 16 } } },
    });
    expect(functionSettings(settings, 'cars')).toMatchObject({
      timeout: 60,
      memorySize: 2048,
      scan: { schedule: 'rate(1 day)', concurrency: 16 },
    });
    expect(functionSettings(settings, 'constructor')).toMatchObject({
      memorySize: 1024,
      scan: { concurrency: 4 },
    });
  });

  it.each([
    [{ memorysize: 512 }, 'custom.streamsql.memorysize is not a setting. Did you mean memorySize?'],
    [{ clusters: { 'a/b': { hbse: 'zk' } } }, 'clusters.a/b.hbse is not a setting. Did you mean hbase?'],
    [{ clusters: { a: 'zk:2181' } }, 'clusters.a must be a mapping'],
    [{ parallelism: 99 }, 'parallelism must be at most 10'],
    [{ shards: 'many' }, 'shards is not in the right form. `on-demand`, or a number'],
    [{ logRetentionDays: 10 }, 'logRetentionDays must be 1, 3, 5, 7, 14'],
    [{ scan: { schedule: 'rate(1 hours)' } }, 'scan.schedule is not in the right form'],
    [{ scan: { schedule: 'cron(0 3 * * *)' } }, 'scan.schedule is not in the right form'],
    [{ vpc: { subnetIds: ['subnet-1'] } }, 'vpc needs securityGroupIds'],
    [{ alarms: { address: 'ops' } }, 'alarms.address is not in the right form'],
    ['job.sql', 'custom.streamsql must be a mapping'],
  ])('refuse %j', (raw, message) => {
    expect(mistakesIn(raw)).toContain(message);
  });

  it('list every mistake at once, and never show a password', () => {
    const cluster = {
      opentsdbPassword: 'hunter2',
      opentsdb: 'http://me:hunter2@tsd:4242',
      password: 'hunter2',
    };
    const message = mistakesIn({ clusters: { a: cluster } });
    expect(message.split('\n')).toHaveLength(3);
    expect(message).toContain('secretsmanager:ID');
    expect(message).not.toContain('hunter2');
  });
});
