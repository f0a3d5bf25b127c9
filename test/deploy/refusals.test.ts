import { describe, expect, it } from 'vitest';
import { shipCertificates } from '../../infra/bundling/certificates.ts';
import { loadService } from '../../infra/service.ts';
import { serverless, serviceFile, useFolders, writeFiles } from '../support/deploy/service.ts';

const newFolder = useFolders();
const clusters = { plant: { opentsdb: 'http://127.0.0.1:4242' } };

const sink = (name) => `CREATE SINK STREAM ${name} (taken BIGINT, heat INT) WITH (
  type = "opentsdb", region = "r", cluster_id = "plant",
  tsdb_metrics = "heat", tsdb_timestamps = "\${taken}", tsdb_values = "\${heat}", tsdb_tags = "a:b");\n`;

async function folderWith(job, settings = {}, rest = {}) {
  const folder = await newFolder();
  await writeFiles(folder, { 'job.sql': job, 'serverless.yml': serviceFile(settings, rest) });
  return folder;
}

async function refusal(folder, ...command) {
  const { status, output } = await serverless(folder, ...command);
  expect({ status, output }).toMatchObject({ status: 1, output: expect.not.stringMatching(/^\s+at /m) });
  return output;
}

describe.concurrent('serverless', () => {
  it("shows a job's mistake at its place", async () => {
    const output = await refusal(await folderWith(sink('ovens').replace('${heat}', '${haet}')), 'package');
    expect(output).toMatch(/job\.sql:3:\d+/);
    expect(output).toContain('Did you mean');
  });

  it('packages a job whose cluster has no address with a warning, and does not deploy it', async () => {
    const folder = await folderWith(sink('ovens'));
    const advice = 'Set custom.streamsql.clusters.plant.opentsdb';
    expect(await serverless(folder, 'package')).toMatchObject({
      status: 0,
      output: expect.stringContaining(advice),
    });
    expect(await refusal(folder, 'deploy')).toContain(advice);
    await writeFiles(folder, { 'serverless.yml': serviceFile({ clusters }) });
    expect(await refusal(folder, 'deploy', '--package', '.serverless')).toContain(advice);
  });

  it('does not deploy a function whose secrets stay on this machine', async () => {
    const plant = { ...clusters.plant, opentsdbPassword: 'file:password.txt', opentsdbCa: 'env:PLANT_CA' };
    const output = await refusal(await folderWith(sink('ovens'), { clusters: { plant } }), 'deploy');
    expect(output).toContain('ovens reads file:password.txt');
    expect(output).toContain('ovens reads env:PLANT_CA');
  });

  it("does not replace a function of the service's own", async () => {
    const folder = await folderWith(
      sink('ovens'),
      { clusters },
      { functions: { Ovens: { handler: 'a.b' } } },
    );
    expect(await refusal(folder, 'package')).toContain('already has one called Ovens');
  });

  it('refuses a job that one stack cannot hold', async () => {
    const job = Array.from({ length: 80 }, (_, index) => sink(`oven${index}`)).join('');
    expect(await refusal(await folderWith(job, { clusters }), 'package')).toMatch(
      /has 5\d\d resources.*allows 500/,
    );
  });
});

describe('a service', () => {
  it.each([
    [
      { functions: { oven: { timeout: 60 } } },
      "functions.oven is not one of the job's functions. Did you mean ovens?",
    ],
    [
      { streams: { kilns: { shards: 1 } } },
      "streams.kilns is not one of the job's streams. They are: ovens.",
    ],
    [{ overrides: { StreamSqlBuckit: {} } }, 'Did you mean StreamSqlBucket?'],
    [{ job: 'gone.sql' }, 'gone.sql'],
    [{ timeZone: 'Mars/Olympus' }, 'Mars/Olympus'],
  ])('refuses the settings %j', async (settings, message) => {
    const loading = loadService(await folderWith(sink('ovens')), settings, {
      name: 's',
      stage: 'dev',
      region: 'r',
    });
    await expect(loading).rejects.toThrow(message);
  });

  it('ships no file but a certificate', async () => {
    const folder = await newFolder();
    await writeFiles(folder, { 'password.txt': 'hunter2' });
    const ship = (opentsdbCa) => shipCertificates({ clusters: { ovens: { opentsdbCa } } }, folder);
    await expect(ship('file:password.txt')).rejects.toThrow('holds no PEM certificate');
    await expect(ship('file:gone.pem')).rejects.toThrow('Cannot read the CA file gone.pem');
  });
});
