import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { stripVTControlCharacters } from 'node:util';
import { StreamSqlError } from '../../lib/errors.ts';
import { cachedFolder, cacheRoot } from './cache.ts';
import { type Release, titleOf } from './releases.ts';

const COPY_GOAL = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';

/** The class path entry for a release's jars. Maven is run only the first time. */
export async function resolveJars(release: Release, notify?: (message: string) => void): Promise<string> {
  const pom = pomFor(release);
  const folder = await cachedFolder(
    `${release.name.toLowerCase()}-${release.version}`,
    pom,
    async (draft) => {
      notify?.(`Fetching ${titleOf(release)} through Maven into ${cacheRoot()}. This happens once.`);
      await writeFile(join(draft, 'pom.xml'), pom);
      await copyDependencies(release, draft);
    },
  );
  return join(folder, 'jars', '*');
}

function pomFor({ artifacts }: Release): string {
  const dependencies = artifacts.map((artifact) => `<dependency>${coordinates(artifact)}</dependency>`);
  return `<project>
  <modelVersion>4.0.0</modelVersion>${coordinates('local:class-path:1')}
  <dependencies>${dependencies.join('')}</dependencies>
</project>
`;
}

function coordinates(artifact: string): string {
  const [group, id, version] = artifact.split(':');
  return `<groupId>${group}</groupId><artifactId>${id}</artifactId><version>${version}</version>`;
}

async function copyDependencies(release: Release, folder: string): Promise<void> {
  const args = ['--batch-mode', '--quiet', COPY_GOAL, '-DincludeScope=runtime', '-DoutputDirectory=jars'];
  const maven = spawn('mvn', args, { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'] });
  const [out, err, [status]] = await Promise.all([
    text(maven.stdout),
    text(maven.stderr),
    once(maven, 'close'),
  ]);
  if (status === 0) return;
  const [cause = `exit status ${status}`] = stripVTControlCharacters(out + err).match(/\S.*/) ?? [];
  throw new StreamSqlError(
    `Maven could not fetch ${titleOf(release)}. Check its network and mirror settings, then try again.\n${cause}`,
  );
}
