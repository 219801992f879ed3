import { availableParallelism } from 'node:os';
import type pg from 'pg';
import { isPortable, portableConfig } from '../database/connections/portable-config.js';
import type { EngineServices } from '../engine/services.js';
import { PartitionThreads, type ThreadLimits } from '../worker/partition-threads.js';
import { portableOptions } from './portable-options.js';
import type { Project } from './project.js';
import type { RuntimeOptions } from './runtime-options.js';
import { isBundled } from '../process/package-path.js';

/** What a thread needs to load the project for itself. */
export interface PartitionThreadData {
  workerId: string;
  logLevel: string;
  connection: pg.ClientConfig;
  options: RuntimeOptions;
}

/**
 * The threads for partitions, unless they would behave otherwise than the main thread. A function cannot cross to a
 * thread: one in the configuration file is loaded there anew, but one given to `createRuntime` is out of reach.
 */
export function partitionThreadsFor(
  given: RuntimeOptions,
  project: Project,
  { store, workerId, log }: EngineServices,
  { size = availableParallelism(), apart }: Partial<ThreadLimits>,
): PartitionThreads | undefined {
  const hasFunctions = Boolean(given.artifactFactory || given.jobs || given.storages);
  if (size === 0 || isBundled || hasFunctions || !isPortable(store.connections)) return undefined;
  const threadData = async (): Promise<PartitionThreadData> => ({
    workerId,
    logLevel: log.level ?? 'info',
    connection: await portableConfig(store.connections),
    options: portableOptions(given, project),
  });
  return new PartitionThreads({ size, apart: apart === true }, threadData, log);
}
