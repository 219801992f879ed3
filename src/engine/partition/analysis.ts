import type { PartitionAnalyzer } from '../../artifacts/interfaces/partition-artifacts.js';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import { deserialize, serialize } from '../../model/values/serialization.js';
import { toError } from '../../model/errors/stored-error.js';
import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import {
  type AnalyzerMessage,
  deleteMessages,
  markHandled,
  messageNumbers,
  messagePage,
  messagesOf,
  sendStatus,
} from '../../repository/executions/analyzer-messages.js';
import type { PartitionAttempt } from '../../repository/executions/partitions.js';
import type { StepRun } from '../step-run.js';
import { withoutWrites } from './without-writes.js';

/** Feeds a step's analyzer. Its error fails the step, but the partitions still run to their end. */
export class Analysis {
  constructor(
    private readonly run: StepRun,
    private readonly analyzer: PartitionAnalyzer | undefined,
    private readonly planId: number,
  ) {}

  /** Drops what an earlier run left under the same plan, since a restart by a person is heard from its beginning. */
  async beginAnew(): Promise<void> {
    const { scope, ownership } = this.run;
    if (!this.analyzer || this.planId === ownership.id) return;
    await scope.persistently(() => deleteMessages(scope.services.store, ownership.id));
  }

  /** Tells the analyzer all that its interrupted predecessors heard. With `areWritten`, what they wrote still stands. */
  async catchUp({ areWritten }: { areWritten: boolean }): Promise<void> {
    const { scope } = this.run;
    if (!this.analyzer) return;
    let messages: AnalyzerMessage[] = [];
    do {
      const page = { handled: true, after: messages.at(-1)?.id };
      messages = await scope.persistently(() => messagesOf(scope.services.store, this.planId, page));
      for (const message of messages) {
        const tell = (): unknown => this.#tell(message);
        await this.#call(areWritten ? () => withoutWrites(this.run, tell) : tell);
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
        if (canHear()) await this.#call(() => this.#tell(message));
        if (canHear()) handled.push(message.id);
      }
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

  async #call(method: () => unknown): Promise<void> {
    try {
      await method();
    } catch (error) {
      this.run.fail(toError(error));
    }
  }
}
