import type { EngineServices } from '../engine/services.js';
import { isStdoutDiverted } from '../process/divert-stdout.js';
import type { ChangeSource } from '../model/executions/events.js';
import { JobProcesses } from '../worker/processes/job-processes.js';
import type { WorkRunner } from '../worker/work-runner.js';
import { portableOptions } from './portable-options.js';
import type { Project } from './project.js';
import type { RuntimeOptions } from './runtime-options.js';

/** What a job process needs to load the project for itself. */
export interface JobProcessSetup {
  workerId: string;
  logLevel: string;
  isStdoutDiverted: boolean;
  options: RuntimeOptions;
}

/** The job processes of a runtime that asks for them. */
export function jobProcessesFor(
  given: RuntimeOptions,
  project: Project,
  services: EngineServices,
  changes: ChangeSource,
  inProcess: WorkRunner,
): JobProcesses {
  const { settings } = project;
  const { workerId, store, log } = services;
  // A pool is the configuration file's. The embedded server has a URL like any other, and the worker keeps it running.
  const database = typeof settings.database === 'object' ? undefined : store.connections.config.connectionString;
  const setup: JobProcessSetup = {
    workerId,
    logLevel: log.level ?? 'info',
    isStdoutDiverted: isStdoutDiverted(),
    options: { ...portableOptions(given, project), database, partitionThreads: given.partitionThreads },
  };
  return new JobProcesses({
    services,
    changes,
    lease: settings.lease,
    setup,
    unisolated: given.jobProcesses === 'isolated' ? inProcess : undefined,
  });
}
