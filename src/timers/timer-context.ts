import type { ArtifactContext } from '../artifacts/interfaces/artifact-context.js';
import type { ArtifactLoader } from '../artifacts/loading/artifact-loader.js';
import type { JobCatalog } from '../catalog/job-catalog.js';
import type { ChangeSource } from '../model/executions/events.js';
import type { JobParameters } from '../model/executions/execution.js';
import type { Keyring } from '../model/secrets/keyring.js';
import type { Log } from '../model/log.js';
import type { Redactor } from '../model/secrets/redactor.js';
import type { TimerDefinition } from '../model/timers/timer-definition.js';
import type { Store } from '../repository/store.js';
import { databaseTime } from '../repository/timers/timers.js';
import type { CalendarFolder } from './definition/calendar-folder.js';
import type { CallbackRunner } from './callbacks/callback-instance.js';
import type { FileSource } from './files/file-source.js';
import type { ManualClock } from './manual-clock.js';
import type { DeclaredTimer } from '../model/timers/timer.js';

/** How timers start jobs. Both join the store's transaction, and refuse with a BatchRuntimeError. */
export interface JobStarter {
  /** What the timer masks stays masked in the execution, whether or not its job declares it secret. */
  start(
    store: Store,
    timer: Pick<TimerDefinition, 'target' | 'secretNames'>,
    parameters: JobParameters,
    origin: JobOrigin,
  ): Promise<number>;
  restart(store: Store, executionId: number, origin: JobOrigin): Promise<number>;
  /** Refuses a job that is missing or faulty, and gives the parameters that it declares secret. */
  secretNamesOf(job: string): readonly string[];
}

export interface JobOrigin {
  startedBy: string;
  timerId: string;
}

/** The part of a callback's context that the runtime supplies. */
export interface CallResources extends Pick<ArtifactContext, 'db' | 'datasource' | 'rejectsOf'> {
  logger(): ArtifactContext['log'];
  release(): Promise<void>;
}

/** What the timer service needs of the runtime. */
export interface TimerContext {
  readonly store: Store;
  /** This process, as the worker table knows it. */
  readonly workerId: string;
  readonly jobsDir: string;
  readonly projectDir: string;
  readonly catalog: JobCatalog;
  readonly artifacts: ArtifactLoader;
  readonly hasArtifactFactory: boolean;
  /** The `timers` option. */
  readonly givenTimers: readonly DeclaredTimer[] | undefined;
  readonly calendars: CalendarFolder;
  readonly jobs: JobStarter;
  readonly files: FileSource;
  readonly log: Log;
  readonly keyring: Keyring;
  readonly clock: ManualClock | undefined;
  readonly changes: ChangeSource;
  /** Where callbacks run, if not in this process. */
  readonly callbacks?: CallbackRunner;
  readonly openResources: (timerId: string, redactor: Redactor) => CallResources;
}

export function manualTime({ clock }: Pick<TimerContext, 'clock'>): number | undefined {
  return clock?.now().getTime();
}

/** The database's time, unless a test has put a clock in its place. */
export async function currentTime(context: TimerContext, store = context.store): Promise<number> {
  return manualTime(context) ?? databaseTime(store);
}
