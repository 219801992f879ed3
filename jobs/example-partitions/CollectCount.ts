import type { ArtifactContext, PartitionCollector } from 'batchwright';

/** Runs in each partition, and sends its count to the analyzer. */
export default class CollectCount implements PartitionCollector<number> {
  constructor(private readonly context: ArtifactContext) {}

  collectPartitionData(): number {
    return Number(this.context.step.transientUserData ?? 0);
  }
}
