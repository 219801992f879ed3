import type { PartitionAnalyzer } from '../../artifacts/partition-artifacts.js';
import { deserialize } from '../../model/serialization.js';
import { toError } from '../../model/stored-error.js';
import { exchangeCollectorData, messagePage, type PartitionAttempt } from '../../repository/partitions.js';
import type { StepRun } from '../step-run.js';

/** Feeds a step's analyzer. Its error fails the step, but the partitions still run to their end. */
export class Analysis {
  #handled: number[] = [];
  /** The number of each partition's last message, since an outage can make one arrive twice. */
  readonly #lastNumbers = new Map<number, number>();

  constructor(
    private readonly run: StepRun,
    private readonly analyzer: PartitionAnalyzer | undefined,
  ) {}

  /** Passes on all that the collectors have sent so far. */
  async deliverData(): Promise<void> {
    const { scope, lease, step } = this.run;
    if (!this.analyzer || !step.partition?.collector) return;
    do {
      const messages = await scope.persistently(() =>
        exchangeCollectorData(scope.services.store, lease.id, this.#handled),
      );
      this.#handled = messages.map(({ id }) => id);
      for (const { partitionId, number, data } of messages) {
        if (number <= (this.#lastNumbers.get(partitionId) ?? 0)) continue;
        this.#lastNumbers.set(partitionId, number);
        await this.#call(() => this.analyzer?.analyzeCollectorData?.(deserialize(data)));
      }
    } while (this.#handled.length >= messagePage);
  }

  deliverStatus({ batchStatus, exitStatus }: PartitionAttempt): Promise<void> {
    return this.#call(() => this.analyzer?.analyzeStatus?.(batchStatus, exitStatus ?? batchStatus));
  }

  /** Deletes the last messages. */
  async finish(): Promise<void> {
    if (this.#handled.length > 0) await this.deliverData();
  }

  async #call(method: () => unknown): Promise<void> {
    try {
      await method();
    } catch (error) {
      this.run.fail(toError(error));
    }
  }
}
