import type { ArtifactContext, PartitionAnalyzer } from 'batchwright';

/** Runs once for the whole step. The total is persistent, because a restart runs only the unfinished partitions. */
export default class AddUpCounts implements PartitionAnalyzer<number> {
  constructor(private readonly context: ArtifactContext) {}

  analyzeCollectorData(primes: number): void {
    const { job, step } = this.context;
    const total = Number(step.persistentUserData ?? 0) + primes;
    step.persistentUserData = total;
    job.exitStatus = `${total} primes`;
  }
}
