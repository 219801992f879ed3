import type { Runtime } from '../index.js';
import { isTransferJob } from '../model/jobs/transfer-jobs.js';
import type { Output } from './terminal/output.js';

/** Warns when nothing would pick up the work. `job` is the file name of the job that it needs, if it needs one. */
export async function warnIfNoWorker(
  runtime: Runtime,
  output: Output,
  consequence: string,
  job?: string,
): Promise<void> {
  const alive = (await runtime.workers()).filter((each) => each.kind === 'worker' && each.alive && !each.draining);
  if (alive.some(({ jobs }) => job === undefined || isTransferJob(job) || jobs.includes(job))) return;
  const cause = alive.length === 0 ? 'no worker is alive' : `no worker that is alive has the job "${job}"`;
  output.warn(`${cause}, so ${consequence}. Start one with "batchwright worker".`);
}
