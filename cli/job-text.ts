import { loadJob } from '../lib/sql/job-file.ts';
import type { JobFlags } from './flags.ts';
import type { ValidJob } from './job.ts';

export interface JobText {
  text: string;
  encoding: string | undefined;
  variables: Record<string, string>;
}

/** What a valid job was compiled from, for the commands that need more than its plan. */
export async function jobText(file: string, flags: JobFlags, { service }: ValidJob): Promise<JobText> {
  const encoding = flags.jobEncoding ?? service?.settings.encoding;
  const variables = { ...service?.settings.variables, ...Object.fromEntries(flags.var ?? []) };
  const { text } = await loadJob(file, { encoding, variables });
  return { text, encoding, variables };
}
