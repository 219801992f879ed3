import { InvalidInputError } from '../model/errors/errors.js';
import type { JobOperator } from '../operator/job-operator.js';

/** An import that broke off has left its committed chunks in the table, and the same command would add them again. */
export async function refuseIfUnfinished(operator: JobOperator, jobName: string, file: string): Promise<void> {
  const recent = await operator.listExecutions({ job: jobName, latest: true });
  const last = recent.find(({ parameters }) => parameters.file === file);
  if (!last || last.batchStatus === 'COMPLETED' || last.batchStatus === 'ABANDONED') return;
  const { executionId: id, instanceId, batchStatus } = last;
  const attempts = await operator.listExecutions({ instanceId, limit: Number.MAX_SAFE_INTEGER });
  if (!attempts.some(({ steps }) => steps.some(({ metrics }) => metrics.writeCount > 0))) return;
  const message =
    `Execution ${id} is ${batchStatus} and has loaded a part of ${file}, which this import would add a second time. ` +
    `Go on with it: batchwright restart ${id}. Or else remove its rows, run batchwright abandon ${id}, and import again.`;
  throw new InvalidInputError('IMPORT_UNFINISHED', message);
}
