import type { EngineServices } from '../engine/services.js';
import { isStdoutDiverted } from '../process/divert-stdout.js';
import type { ChangeSource } from '../model/executions/events.js';
import { JobProcesses } from '../worker/processes/job-processes.js';
import type { WorkRunner } from '../worker/work-runner.js';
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
  { settings }: Project,
  services: EngineServices,
  changes: ChangeSource,
  inProcess: WorkRunner,
): JobProcesses {
  const { jobProcesses: which, config, datasources, partitionThreads, secretKey, previousSecretKeys } = given;
  const { projectDir, jobsDir, schema, lease } = settings;
  const { workerId, store, log } = services;
  // A pool is the configuration file's. The embedded server has a URL like any other, and the worker keeps it running.
  const database = typeof settings.database === 'object' ? undefined : store.connections.config.connectionString;
  const { systemProperties } = settings.options;
  const setup: JobProcessSetup = {
    workerId,
    logLevel: log.level ?? 'info',
    isStdoutDiverted: isStdoutDiverted(),
    options: {
      projectDir,
      jobsDir,
      schema,
      database,
      config,
      datasources,
      systemProperties,
      partitionThreads,
      secretKey,
      previousSecretKeys,
      lease: `${lease}ms`,
    },
  };
  return new JobProcesses({
    services,
    changes,
    lease,
    setup,
    unisolated: which === 'isolated' ? inProcess : undefined,
  });
}
