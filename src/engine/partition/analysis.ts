import type { PartitionAnalyzer } from '../../artifacts/interfaces/partition-artifacts.js';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import { deserialize, serialize } from '../../model/values/serialization.js';
import { toError } from '../../model/errors/stored-error.js';
import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import {
  type AnalyzerMessage,
  deleteMessages,
  leftMessages,
  markHandled,
  messageNumbers,
  messagePage,
  messagesOf,
  noteStateChange,
  sendStatus,
} from '../../repository/executions/analyzer-messages.js';
import type { PartitionAttempt } from '../../repository/executions/partitions.js';
import { faultAt } from '../execution/fault-at.js';
import type { StepRun } from '../step/step-run.js';
import { withoutWrites } from './without-writes.js';

/** Feeds a step's analyzer. Its error fails the step, but the partitions still run to their end. */
export class Analysis {
  /** `job.state` as the analyzer found it. */
  readonly #stateBefore: string | null;
  #hasChangedState = false;
  /** Whether it has dropped messages that an earlier run never finished with. */
  #hasDropped = false;

  constructor(
    private readonly run: StepRun,
    private readonly analyzer: PartitionAnalyzer | undefined,
    private readonly planId: number,
  ) {
    this.#stateBefore = run.job.shared.snapshot();
  }

  /**
   * Drops what an earlier run left under the same plan, since a restart by a person is heard from its beginning. Throws
   * if `job.state` would then lack them: the partitions go on from their checkpoints, and do not send them again.
   */
  async beginAnew(): Promise<void> {
    const { scope, ownership } = this.run;
    const { store } = scope.services;
    if (this.analyzer && this.planId !== ownership.id) {
      const left = await scope.persistently(() => leftMessages(store, this.planId));
      if (left?.changedState) throw this.#incomplete();
      this.#hasDropped = left !== undefined;
      await scope.persistently(() => deleteMessages(store, ownership.id));
    }
    this.run.keepsMessages = false;
  }

  /** Tells the analyzer all that its interrupted predecessors heard. With `areWritten`, what they wrote still stands. */
  async catchUp({ areWritten }: { areWritten: boolean }): Promise<void> {
    const { scope } = this.run;
    if (!this.analyzer) return;
    this.run.keepsMessages = false;
    let messages: AnalyzerMessage[] = [];
    do {
      const page = { handled: true, after: messages.at(-1)?.id };
      messages = await scope.persistently(() => messagesOf(scope.services.store, this.planId, page));
      for (const message of messages) {
        const tell = (): unknown => this.#tell(message);
        await this.#call(message, areWritten ? () => withoutWrites(this.run, tell) : tell);
      }
    } while (messages.length === messagePage);
    await this.#deliver();
  }

  /** Passes on all that the collectors have sent so far. */
  async deliverData(): Promise<void> {
    if (this.analyzer && this.run.step.partition?.collector) await this.#deliver();
  }

  /** Passes on how a partition ended, after the last of its data, unless the analyzer has heard that already. */
  async deliverStatus({ partition, batchStatus, exitStatus }: PartitionAttempt): Promise<void> {
    const { scope } = this.run;
    if (!this.analyzer) return;
    const data = serialize([batchStatus, exitStatus ?? batchStatus], 'The status');
    await scope.persistently(() => sendStatus(scope.services.store, this.planId, partition, data));
    await this.#deliver();
  }

  async #deliver(): Promise<void> {
    const { scope } = this.run;
    const { store } = scope.services;
    // Once the analyzer has met an interruption, what it has not dealt with is left to a successor's.
    const canHear = (): boolean => !this.run.isInterrupted('FAILED');
    for (let isMore = true; isMore && canHear();) {
      const messages = await scope.persistently(() => messagesOf(store, this.planId, { handled: false }));
      const handled: number[] = [];
      for (const message of messages) {
        if (canHear()) await this.#call(message, () => this.#tell(message));
        if (canHear()) handled.push(message.id);
      }
      if (messages.length > 0) await this.#noteStateChange();
      if (handled.length > 0) await scope.persistently(() => markHandled(store, this.planId, handled));
      isMore = messages.length === messagePage;
    }
  }

  #tell({ number, data }: AnalyzerMessage): unknown {
    const value = deserialize(data);
    if (number !== messageNumbers.status) return this.analyzer?.analyzeCollectorData?.(value);
    const [batchStatus, exitStatus] = value as [BatchStatus, StoredValue];
    return this.analyzer?.analyzeStatus?.(batchStatus, this.run.scope.restoreExitStatus(exitStatus));
  }

  async #call({ number }: AnalyzerMessage, method: () => unknown): Promise<void> {
    try {
      await method();
    } catch (error) {
      // To throw at a partition's status is a usual way to fail the step, and loses no data.
      if (number !== messageNumbers.status) this.run.keepsMessages = true;
      this.run.fail(toError(error));
    }
  }

  /** The analyzer's changes are stored only at the step's end, so a restart has to know whether there were any. */
  async #noteStateChange(): Promise<void> {
    const { scope, job } = this.run;
    if (this.#hasChangedState || job.shared.isStill(this.#stateBefore)) return;
    await scope.persistently(() => noteStateChange(scope.services.store, this.planId));
    this.#hasChangedState = true;
    if (!this.#hasDropped) return;
    this.run.keepsMessages = true;
    this.run.fail(this.#incomplete());
  }

  #incomplete(): Error {
    const { scope, step } = this.run;
    const message = `job.state lacks some of what the partitions of step "${step.id}" sent to its analyzer in an earlier execution, and they will not send it again. Remove the job's rows and start it anew. To go on without those values, restart with --accept-loss.`;
    return faultAt(scope, step.partition?.analyzer ?? step, 'JOB_STATE_INCOMPLETE', message);
  }
}
