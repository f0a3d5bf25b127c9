import { mkdir, mkdtemp, readdir, readFile, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { cachedFolder } from '../../local/stores/cache.ts';

let root: string;

beforeEach(async () => {
  root = await mkdtemp(join(tmpdir(), 'streamsql-cache-'));
  vi.stubEnv('STREAMSQL_CACHE', root);
});
afterEach(async () => {
  vi.unstubAllEnvs();
  await rm(root, { recursive: true });
});

const fillWith = (text: string) => async (folder: string) => {
  await writeFile(join(folder, 'first'), text);
  await writeFile(join(folder, 'second'), text);
};
const contents = (folder: string) =>
  Promise.all(['first', 'second'].map((name) => readFile(join(folder, name), 'utf8')));

it('builds once for each recipe', async () => {
  await cachedFolder('jars', 'one', fillWith('a'));
  expect(await contents(await cachedFolder('jars', 'one', fillWith('b')))).toEqual(['a', 'a']);
  expect(await contents(await cachedFolder('jars', 'two', fillWith('b')))).toEqual(['b', 'b']);
});

it('keeps nothing of a build that failed halfway', async () => {
  const failing = cachedFolder('jars', 'one', async (folder) => {
    await writeFile(join(folder, 'first'), 'half');
    throw new Error('the network went away');
  });
  await expect(failing).rejects.toThrow('the network went away');
  expect(await readdir(root)).toEqual([]);
});

it('gives concurrent builders one whole folder', async () => {
  const [one, other] = await Promise.all(
    ['a', 'b'].map((text) => cachedFolder('jars', 'one', fillWith(text))),
  );
  const [first, second] = await contents(one);
  expect([other, second]).toEqual([one, first]);
  expect(await readdir(root)).toEqual([basename(one)]);
});

it("removes the drafts of builders that were killed, and nobody else's files", async () => {
  const [abandoned, foreign, inUse] = [
    'jars-0123abcd.draft-aaaaaa',
    'notes.draft-1',
    'jars-0123abcd.draft-bbbbbb',
  ];
  for (const name of [abandoned, foreign, inUse]) await mkdir(join(root, name));
  for (const name of [abandoned, foreign]) await utimes(join(root, name), 0, 0);
  const built = await cachedFolder('jars', 'one', fillWith('a'));
  expect((await readdir(root)).sort()).toEqual([basename(built), foreign, inUse].sort());
});
