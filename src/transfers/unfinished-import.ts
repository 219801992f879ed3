import { InvalidInputError } from '../model/errors/errors.js';
import { runningStatuses } from '../model/executions/batch-status.js';
import type { JobExecution } from '../model/executions/execution.js';
import type { JobOperator } from '../operator/job-operator.js';

const all = Number.MAX_SAFE_INTEGER;

/** An import that broke off has left its committed chunks in the table, and the same command would add them again. */
export async function refuseIfUnfinished(operator: JobOperator, jobName: string, file: string): Promise<void> {
  const last = await unfinishedImportOf(operator, jobName, file);
  if (!last) return;
  const { executionId: id, instanceId, batchStatus } = last;
  const attempts = await operator.listExecutions({ instanceId, limit: all });
  if (!attempts.some(({ steps }) => steps.some(({ metrics }) => metrics.writeCount > 0))) return;
  const message =
    `Execution ${id} is ${batchStatus} and has loaded a part of ${file}, which this import would add a second time. ` +
    `Go on with it: batchwright restart ${id}. Or else remove its rows, run batchwright abandon ${id}, and import again.`;
  throw new InvalidInputError('IMPORT_UNFINISHED', message);
}

/** The file's last import, unless that has completed or been abandoned. Any number of other files may have followed it. */
async function unfinishedImportOf(operator: JobOperator, job: string, file: string): Promise<JobExecution | undefined> {
  const filter = { job, latest: true, limit: all };
  const isOfFile = ({ parameters }: JobExecution): boolean => parameters.file === file;
  const unfinished = await operator.listExecutions({ ...filter, status: [...runningStatuses, 'STOPPED', 'FAILED'] });
  const last = unfinished.find(isOfFile);
  if (!last) return undefined;
  const since = await operator.listExecutions({ ...filter, since: last.createTime });
  return since.some((other) => other.executionId > last.executionId && isOfFile(other)) ? undefined : last;
}
