import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf, StreamSqlError } from '../../lib/errors.ts';
import { decodeText } from '../../lib/formats/encoding.ts';

const FILE_SCHEME = 'file:';
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----/g;

/**
 * The certificates in each file that a `file:` reference names. Nothing else in a file is taken,
 * so that neither a password nor a key that lies beside its certificate can get into a bundle.
 */
export async function certificatesFor(
  references: string[],
  directory: string,
): Promise<Record<string, string>> {
  const files: Record<string, string> = {};
  for (const reference of references.filter((each) => each.startsWith(FILE_SCHEME))) {
    const bytes = await readFile(resolve(directory, reference.slice(FILE_SCHEME.length))).catch((error) => {
      throw new StreamSqlError(
        `Cannot read ${reference} (${messageOf(error)}). Its path starts at the service's folder.`,
      );
    });
    const certificates = decodeText(bytes).text.match(CERTIFICATE);
    if (!certificates) {
      throw new StreamSqlError(
        `${reference} holds no PEM certificate, and no other file is shipped with a function. ` +
          'Keep a password in Secrets Manager or SSM, and name it as secretsmanager:ID or ssm:NAME.',
      );
    }
    files[reference] = `${certificates.join('\n')}\n`;
  }
  return files;
}
