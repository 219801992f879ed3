import type { Logger } from 'pino';
import type { ArtifactFactory } from '../artifacts/interfaces/artifact-context.js';
import type { CustomStorage } from '../builtins/files/storage/custom/custom-storage.js';
import { invalidSetting } from '../model/errors/invalid-setting.js';
import { parseDuration } from '../model/values/duration.js';
import { InvalidInputError } from '../model/errors/errors.js';
import { type LogLevel, logLevels, type LogWriter } from '../model/log.js';
import type { MonitoringOptions } from '../monitoring/monitoring-settings.js';
import type { SettingOptions, Settings } from '../settings/load-settings.js';
import type { ManualClock } from '../timers/manual-clock.js';
import { isBundled, unbundleAdvice } from '../process/package-path.js';
import type { JobDefinition } from '../typed/job-builder.js';
import type { DeclaredTimer } from '../model/timers/timer.js';

/** The options of `createRuntime`, and of batchwright.config.ts. Every one is optional. */
export interface RuntimeOptions extends SettingOptions, MonitoringOptions {
  /** Jobs made with `defineJob`, by name, besides those in the jobs folder. */
  jobs?: Readonly<Record<string, JobDefinition>>;
  /** Asked first for every ref. This is how a DI container plugs in. */
  artifactFactory?: ArtifactFactory;
  /** Further places for files, by scheme: with `{ gs: storage }`, every built-in takes `gs://bucket/key`. */
  storages?: Readonly<Record<string, CustomStorage>>;
  /** Timers that this process declares once it is started, as `timers.xml` does. */
  timers?: readonly DeclaredTimer[];
  /** What `#{systemProperties['…']}` reads before the environment. */
  systemProperties?: Record<string, string>;
  /** A pino logger, or `false` for none. The default writes to standard error. */
  logger?: Logger | false;
  /** The default logger's level. The default is `BATCHWRIGHT_LOG_LEVEL`, or else `warn`. */
  logLevel?: LogLevel | 'silent';
  /** For a front end such as the command line: how to log unless the project says otherwise. */
  logDefaults?: LogDefaults;
  /** How many queued executions and partitions this process runs at once. The default is 10. */
  concurrency?: number;
  /** The most threads for partitions. The default is the number of cores; 0 runs them on the main thread. */
  partitionThreads?: number;
  /** How long `close` lets a batchlet run on before it asks it to stop. The default is `10s`. */
  shutdownGrace?: string;
  /**
   * Says that the process is batchwright's, as the command line's is. An uncaught exception or `process.exit` in a job
   * then fails only that job, and the process exits when code that was cut off goes on blocking it.
   */
  ownsProcess?: boolean;
  /**
   * Runs users' code in child processes: `all` jobs and callbacks, as `batchwright worker` does, or only the `isolated`
   * jobs, as `batchwright start` does. By default there are none. It is not read from the configuration file.
   */
  jobProcesses?: 'all' | 'isolated';
  /** For tests: timers follow this clock instead of the database's. */
  clock?: ManualClock;
}

/** Adjusts the default logger. `logger`, `logLevel` and `BATCHWRIGHT_LOG_LEVEL` all come before it. */
export interface LogDefaults {
  level?: LogLevel;
  /** Wraps the writing of each line, to leave it out or to show it in another way. */
  around?: (write: LogWriter) => LogWriter;
}

export interface WorkerSettings {
  concurrency: number;
  partitionThreads: number | undefined;
  shutdownGrace: number;
  logLevel: LogLevel | 'silent';
}

export function workerSettingsOf({ options, env }: Settings<RuntimeOptions>): WorkerSettings {
  const logLevel =
    options.logLevel ?? (env.BATCHWRIGHT_LOG_LEVEL?.trim().toLowerCase() || options.logDefaults?.level || 'warn');
  const levels: readonly string[] = [...logLevels, 'silent'];
  if (!levels.includes(logLevel))
    throw invalidSetting(`The log level is "${logLevel}", but must be one of ${levels.join(', ')}.`);
  return {
    concurrency: countOf('concurrency', options.concurrency, 1) ?? 10,
    partitionThreads: countOf('partitionThreads', options.partitionThreads, 0),
    shutdownGrace: parseDuration(
      options.shutdownGrace ?? (env.BATCHWRIGHT_SHUTDOWN_GRACE || '10s'),
      'the shutdown grace',
    ),
    logLevel: logLevel as LogLevel,
  };
}

/** A function cannot cross to a process. One in the configuration file is loaded there anew, but one given is out of reach. */
export function checkJobProcesses({ jobProcesses, artifactFactory, database, jobs, storages }: RuntimeOptions): void {
  if (jobProcesses === undefined) return;
  if (jobProcesses !== 'all' && jobProcesses !== 'isolated')
    throw invalidSetting('jobProcesses must be "all" or "isolated".');
  if (isBundled) {
    const message = `A bundle has no file to start job processes from. Leave jobProcesses out, or ${unbundleAdvice}.`;
    throw new InvalidInputError('NOT_IN_BUNDLE', message);
  }
  if (jobs && Object.keys(jobs).length > 0) {
    throw invalidSetting(
      'With jobProcesses, jobs must be in the jobs folder or in batchwright.config.ts, which each process loads.',
    );
  }
  if (storages)
    throw invalidSetting('With jobProcesses, storages must be in batchwright.config.ts, which each process loads.');
  if (artifactFactory || typeof database === 'object') {
    throw invalidSetting(
      'With jobProcesses, an artifactFactory or a pool must be in batchwright.config.ts, which each process loads.',
    );
  }
}

function countOf(name: string, value: number | undefined, least: number): number | undefined {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= 1000)) return value;
  throw invalidSetting(`${name} is ${value}, but must be a whole number from ${least} to 1000.`);
}
