import type { CodeFinder } from '../artifacts/interfaces/job-code.js';
import type { ArtifactLoader } from '../artifacts/loading/artifact-loader.js';
import type { EventBus } from '../model/executions/events.js';
import type { LeftoverKinds } from '../model/executions/leftover.js';
import type { Keyring } from '../model/secrets/keyring.js';
import type { Log } from '../model/log.js';
import type { Store } from '../repository/store.js';
import type { WorkDatabases } from '../repository/transactions/work-databases.js';

/** What the engine needs of the process that it runs in. */
export interface EngineServices {
  readonly workerId: string;
  readonly store: Store;
  readonly databases: WorkDatabases;
  readonly artifacts: ArtifactLoader;
  readonly leftoverKinds: LeftoverKinds;
  /** Passed on to the built-ins, which alone know its form. */
  readonly storageAccess: object;
  readonly findCode: CodeFinder;
  /** The job under whose name an execution keeps its marks. */
  readonly jobOfMarks: (jobXmlName: string) => string;
  /** Whether the project still has a job that keeps marks under this name. */
  readonly hasMarksOf: (job: string) => boolean;
  readonly log: Log;
  readonly keyring: Keyring;
  readonly events: EventBus;
  readonly systemProperties: Readonly<Record<string, string>> | undefined;
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** How a partitioned step gets its partitions run. */
export interface PartitionDispatcher {
  /** Whether other workers could take partitions of this job. */
  hasPeers(job: string): Promise<boolean>;
  /** Queues a partition for any worker. */
  offer(id: number, job: string): Promise<void>;
  /** Runs a partition in this process, outside its slots. `onNews` hears of its messages. False if it was taken. */
  runHere(id: number, options: { parallel: boolean; onNews: () => void }): Promise<boolean>;
}
