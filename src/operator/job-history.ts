import type { JobCatalog } from '../catalog/job-catalog.js';
import { isRunning } from '../model/executions/batch-status.js';
import { codeOf } from '../model/errors/errors.js';
import type {
  JobExecution,
  JobInstance,
  JobParameters,
  LogEntry,
  RejectedRecord,
  StepExecution,
} from '../model/executions/execution.js';
import type { Keyring } from '../model/secrets/keyring.js';
import { NoSuchJobError, NoSuchJobInstanceError } from '../model/errors/operator-errors.js';
import type { ExecutionFilter, Page } from '../model/executions/queries.js';
import type { Volume } from '../model/executions/volume.js';
import { didYouMean } from '../model/errors/suggestion.js';
import { sqlStates } from '../model/sql/sql-states.js';
import { executionState } from '../repository/executions/execution-ends.js';
import { logsOf } from '../repository/executions/execution-logs.js';
import { findExecution, jobXmlOf, lastExecutions, listExecutions } from '../repository/executions/execution-views.js';
import {
  countInstances,
  listInstances,
  runningExecutionIds,
  storedJobNames,
} from '../repository/executions/job-instances.js';
import { rejectsOf } from '../repository/executions/rejected-records.js';
import { volumesOf } from '../repository/executions/volumes.js';
import type { Store } from '../repository/store.js';
import { checkCounts, checkExecutionId, checkFilter, noSuchExecution } from './operator-arguments.js';
import type { Recovery } from './recovery.js';

/** The half of the JobOperator that reads. It never reports as running what a lost worker left behind. */
export class JobHistory {
  constructor(
    protected readonly store: Store,
    private readonly catalog: JobCatalog,
    protected readonly recovery: Recovery,
    private readonly keyring: Keyring,
  ) {}

  async getJobNames(): Promise<string[]> {
    const inFolder = this.catalog.list().flatMap(({ id }) => id ?? []);
    return [...new Set([...inFolder, ...(await storedJobNames(this.store))])].sort();
  }

  async getJobInstanceCount(jobName: string): Promise<number> {
    return countInstances(this.store, await this.#idOfJob(jobName));
  }

  async getJobInstances(jobName: string, start = 0, count = 50): Promise<JobInstance[]> {
    checkCounts({ start, count });
    return listInstances(this.store, await this.#idOfJob(jobName), start, count);
  }

  async getRunningExecutions(jobName: string): Promise<number[]> {
    const id = await this.#idOfJob(jobName);
    await this.#recoverLost();
    return runningExecutionIds(this.store, id);
  }

  async getParameters(executionId: number): Promise<JobParameters> {
    return (await this.getJobExecution(executionId)).parameters;
  }

  async getJobInstance(executionId: number): Promise<JobInstance> {
    const { instanceId, jobName } = await this.getJobExecution(executionId);
    return { instanceId, jobName };
  }

  async getJobExecutions(instance: Pick<JobInstance, 'instanceId'> | number): Promise<JobExecution[]> {
    const instanceId = typeof instance === 'number' ? instance : instance?.instanceId;
    const isId = Number.isSafeInteger(instanceId) && instanceId >= 0;
    const executions = isId ? await this.listExecutions({ instanceId, limit: Number.MAX_SAFE_INTEGER }) : [];
    if (executions.length === 0) throw new NoSuchJobInstanceError(`There is no job instance ${instanceId}.`);
    return executions;
  }

  async getJobExecution(executionId: number): Promise<JobExecution> {
    const id = checkExecutionId(executionId);
    const [execution] = await this.#readAfterRecovery(async () => {
      const found = await findExecution(this.store, id);
      return found ? [found] : [];
    });
    if (!execution) throw noSuchExecution(id);
    return execution;
  }

  async getStepExecutions(executionId: number): Promise<StepExecution[]> {
    return (await this.getJobExecution(executionId)).steps;
  }

  async listExecutions(filter: ExecutionFilter = {}): Promise<JobExecution[]> {
    checkFilter(filter);
    // A lost execution may belong in the list only once it is marked.
    if (filter.status) await this.#recoverLost();
    const read = (): Promise<JobExecution[]> => listExecutions(this.store, filter);
    return filter.status ? read() : this.#readAfterRecovery(read);
  }

  /** The latest execution of each of these jobs that has one. */
  lastExecutions(jobXmlNames: readonly string[]): Promise<JobExecution[]> {
    return this.#readAfterRecovery(() => lastExecutions(this.store, jobXmlNames));
  }

  async volumes(jobXmlName: string, limit = 40): Promise<Volume[]> {
    checkCounts({ limit });
    const volumes = await volumesOf(this.store, jobXmlName, limit);
    // A job whose file is gone keeps its history. One that never was is refused.
    if (volumes.length === 0 && !this.catalog.has(jobXmlName)) await this.#idOfJob(jobXmlName);
    return volumes;
  }

  async getLogs(executionId: number, page: Page = {}): Promise<LogEntry[]> {
    return this.#ofExecution(executionId, (id) => logsOf(this.store, id, checkCounts(page)));
  }

  async getRejects(executionId: number, page: Page = {}): Promise<RejectedRecord[]> {
    const records = await this.#ofExecution(executionId, (id) => rejectsOf(this.store, id, checkCounts(page)));
    // Masked here and not in storage, since a job that reads them again needs them as they were.
    const state = records[0] && (await executionState(this.store, records[0].executionId));
    const redactor = this.keyring.redactorFor(state?.parameters ?? {}, state?.secretNames ?? []);
    return records.map((record) => ({ ...record, item: redactor.maskRecord(record.item) }));
  }

  async getJobXml(executionId: number): Promise<{ file: string; xml: string }> {
    const stored = await jobXmlOf(this.store, checkExecutionId(executionId));
    if (!stored) throw noSuchExecution(executionId);
    return stored;
  }

  async #ofExecution<Entry>(executionId: number, read: (id: number) => Promise<Entry[]>): Promise<Entry[]> {
    const entries = await read(checkExecutionId(executionId));
    if (entries.length === 0) await this.getJobExecution(executionId);
    return entries;
  }

  /** Reads again if one of the executions seemed to be running, and its worker turns out to be lost. */
  async #readAfterRecovery(read: () => Promise<JobExecution[]>): Promise<JobExecution[]> {
    const executions = await read();
    const mayBeLost = executions.some(({ batchStatus, workerId }) => isRunning(batchStatus) && workerId !== null);
    return mayBeLost && (await this.#recoverLost()) ? read() : executions;
  }

  /** A role or a replica that may only read still gets its answer. */
  #recoverLost(): Promise<boolean> {
    return this.recovery.recoverLost().catch((error: unknown) => {
      const code = codeOf(error);
      if (code === sqlStates.insufficientPrivilege || code === sqlStates.readOnlyTransaction) return false;
      throw error;
    });
  }

  /** The specification names a job by its id. Its file's name is accepted too, where that is no job's id. */
  async #idOfJob(name: string): Promise<string> {
    const names = await this.getJobNames();
    const id = names.includes(name) ? name : this.catalog.list().find((job) => job.name === name)?.id;
    if (!id) throw new NoSuchJobError(`There is no job "${name}".${didYouMean(String(name), names)}`);
    return id;
  }
}
