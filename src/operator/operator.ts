import type { JobCatalog } from '../catalog/job-catalog.js';
import type { JobDocument } from '../jsl/job-document.js';
import { isRunning } from '../model/executions/batch-status.js';
import { InvalidInputError } from '../model/errors/errors.js';
import type { JobExecution, JobParameters } from '../model/executions/execution.js';
import type { Keyring } from '../model/secrets/keyring.js';
import { JobExecutionIsRunningError, JobExecutionNotRunningError } from '../model/errors/operator-errors.js';
import {
  type ExecutionState,
  executionState,
  lockExecution,
  markAbandoned,
  requestStop,
} from '../repository/executions/execution-ends.js';
import { withdrawSuccessor } from '../repository/executions/new-executions.js';
import { type RemovalParts, removeUnneeded } from '../repository/leftovers/remove-leftovers.js';
import type { Store } from '../repository/store.js';
import type { ExecutionWaiter } from './execution-waiter.js';
import { JobHistory } from './job-history.js';
import type { ChangeOptions, JobOperator, RestartOptions, StartOptions, WaitOptions } from './job-operator.js';
import type { Launcher, PreparedLaunch } from './launcher.js';
import { checkExecutionId, checkIdempotencyKey, noSuchExecution } from './operator-arguments.js';
import type { Recovery } from './recovery.js';

/** This process as a runner of executions. */
export interface LocalRunner {
  /** Takes out this process's lease, and gives its worker id. */
  enlist(): Promise<string>;
  /** Runs an execution, if it was created for this process, and returns at once. */
  runInForeground(executionId: number): Promise<void>;
  runs(executionId: number): boolean;
  /** Passes on a stop without the delay of the database. */
  stop(executionId: number): void;
}

export interface OperatorParts {
  store: Store;
  catalog: JobCatalog;
  launcher: Launcher;
  recovery: Recovery;
  waiter: ExecutionWaiter;
  local: LocalRunner;
  keyring: Keyring;
  removal: RemovalParts;
}

/** The JobOperator on Postgres. */
export class Operator extends JobHistory implements JobOperator {
  constructor(private readonly parts: OperatorParts) {
    super(parts.store, parts.catalog, parts.recovery, parts.keyring);
  }

  start(jobXmlName: string, parameters?: JobParameters | null, options: StartOptions = {}): Promise<number> {
    return this.#start(() => this.parts.launcher.prepare(jobXmlName, parameters), options);
  }

  /** Starts a job that has no file. A restart runs the XML that is stored. */
  startDocument(
    name: string,
    document: JobDocument,
    parameters: JobParameters,
    options: StartOptions = {},
  ): Promise<number> {
    return this.#start(() => this.parts.launcher.prepareDocument(name, document, parameters), options);
  }

  async #start(prepare: () => Promise<PreparedLaunch>, options: StartOptions): Promise<number> {
    const { launcher, local } = this.parts;
    if (options.foreground && options.transaction) {
      throw new InvalidInputError(
        'INVALID_ARGUMENT',
        'A start that joins a transaction is queued, so it cannot be foreground.',
      );
    }
    const idempotencyKey = checkIdempotencyKey(options.idempotencyKey);
    const prepared = await prepare();
    const owner = options.foreground ? await local.enlist() : undefined;
    const store = this.store.joining(options.transaction);
    const id = await launcher.launch(store, prepared, { idempotencyKey, owner, startedBy: options.by });
    if (owner) await local.runInForeground(id);
    return id;
  }

  async restart(executionId: number, parameters?: JobParameters | null, options: RestartOptions = {}): Promise<number> {
    const { launcher, local } = this.parts;
    const previous = checkExecutionId(executionId);
    await this.recovery.recoverLost();
    const owner = options.foreground ? await local.enlist() : undefined;
    const id = await launcher.restart(this.store, previous, parameters, { ...options, owner, startedBy: options.by });
    if (owner) await local.runInForeground(id);
    return id;
  }

  async stop(executionId: number, { by }: ChangeOptions = {}): Promise<void> {
    const id = checkExecutionId(executionId);
    await this.#change(id, async (store, { batchStatus, resumedBy }) => {
      if (isRunning(batchStatus)) return requestStop(store, id, by);
      const hint = resumedBy === null ? '' : ` It was resumed as execution ${resumedBy}: stop that one.`;
      throw new JobExecutionNotRunningError(`Execution ${id} is not running: it is ${batchStatus}.${hint}`);
    });
    this.parts.local.stop(id);
    // If its worker is lost, this ends it; and being STOPPING, it is not resumed.
    await this.recovery.recoverLost();
  }

  async abandon(executionId: number, { by }: ChangeOptions = {}): Promise<void> {
    const id = checkExecutionId(executionId);
    await this.recovery.recoverLost();
    await this.#change(id, async (store) => {
      await withdrawSuccessor(store, id);
      const { latestId } = (await executionState(store, id)) as ExecutionState;
      const { batchStatus } = (await executionState(store, latestId)) as ExecutionState;
      if (!isRunning(batchStatus)) return markAbandoned(store, id, by);
      const which = latestId === id ? `Execution ${id}` : `Execution ${latestId}, of the same job instance,`;
      throw new JobExecutionIsRunningError(`${which} is ${batchStatus}. Stop it first.`);
    });
    const state = await executionState(this.store, id);
    if (state) await removeUnneeded(this.parts.removal, { instanceId: state.instanceId });
  }

  async waitFor(executionId: number, options: WaitOptions = {}): Promise<JobExecution> {
    const id = checkExecutionId(executionId);
    await this.parts.waiter.wait(id, options, this.parts.local.runs(id));
    return this.store.persistently(() => this.getJobExecution(id));
  }

  #change(id: number, change: (store: Store, state: ExecutionState) => Promise<void>): Promise<void> {
    return this.store.transaction(async (store) => {
      await lockExecution(store, id);
      const state = await executionState(store, id);
      if (!state) throw noSuchExecution(id);
      await change(store, state);
    });
  }
}
