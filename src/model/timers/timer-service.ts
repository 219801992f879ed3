import type { CallerTransaction } from '../sql/db.js';
import type { BackfilledTime, OccurrenceOutcome, OverdueTimer, TimerOccurrence } from './timer-occurrence.js';
import type { BusinessCalendarInfo, Instant, PreviewOptions, SchedulePreview, TimingInput } from './timer-schedule.js';
import type { Heartbeat, Timeout, Timer, TimerChanges, TimerInput } from './timer.js';

/** What every change to a timer accepts. */
export interface TimerChangeOptions {
  /** Who asks, such as `cli:anna`. */
  by?: string;
  /** The change then commits or rolls back with the caller's own work. */
  transaction?: CallerTransaction;
}

/** Options of `create`. */
export interface TimerCreateOptions extends TimerChangeOptions {
  /** The id of a timer that this one copies. A masked parameter takes that timer's value, and stays secret. */
  secretsFrom?: string;
}

/** Options of `update`. */
export interface TimerUpdateOptions extends TimerChangeOptions {
  /** Fields that are absent go back to their defaults, instead of staying as they are. A pause stays. */
  replace?: boolean;
}

/** Options of `fire`. */
export interface TimerFireOptions extends TimerChangeOptions {
  /** The path of the file to run. A timer with `onFile` needs it, and no other takes it. */
  file?: string;
}

/** Which timers to list. */
export interface TimerFilter {
  job?: string;
  callback?: string;
  event?: string;
  paused?: boolean;
  /** Text that the id, the target or the description contains. */
  search?: string;
  /** The default is all of them. */
  limit?: number;
  offset?: number;
}

/** Which rows of the ledger to list. */
export interface HistoryFilter {
  /** The default is all but `waiting`. */
  outcome?: OccurrenceOutcome | readonly OccurrenceOutcome[];
  /** Only those that were missed or skipped, failed, ran a job that did not complete, or passed their deadline. */
  troubled?: boolean;
  /** An instant, or a duration before now such as `24h`. Inclusive. */
  since?: Instant;
  until?: Instant;
  /** The default is 1,000. */
  limit?: number;
  offset?: number;
}

/** Which past occurrences to run. A date without a time includes that whole day. */
export interface BackfillOptions extends TimerChangeOptions {
  from: Instant;
  to: Instant;
  dryRun?: boolean;
  /** Also run those that have completed before. */
  rerun?: boolean;
}

/**
 * Creates and manages timers. Every input is checked, so it may come straight from JSON. Methods reject with
 * `InvalidInputError`, `NoSuchJobError`, `DefinitionError`, `NoSuchTimerError`, `DuplicateTimerError` or
 * `TimerStateError`.
 */
export interface TimerService {
  /** Refuses a duplicate id, an unknown job or class, a cycle of dependencies, and a schedule that never fires. */
  create(timer: TimerInput, options?: TimerCreateOptions): Promise<Timer>;
  get(id: string): Promise<Timer>;
  /** Like `get`, but gives `undefined` when there is no such timer. */
  find(id: string): Promise<Timer | undefined>;
  /** The persistent timers and this process's own, soonest first; those with no next timeout come last. */
  list(filter?: TimerFilter): Promise<Timer[]>;
  count(filter?: TimerFilter): Promise<number>;
  getNextTimeout(id: string): Promise<Date | null>;
  /** In milliseconds. */
  getTimeRemaining(id: string): Promise<number | null>;
  /** A new schedule keeps the timer's zone unless it names one. A declared timer is changed in its file instead. */
  update(id: string, changes: TimerChanges, options?: TimerUpdateOptions): Promise<Timer>;
  pause(id: string, options?: TimerChangeOptions): Promise<Timer>;
  /** The times that passed during the pause go into the ledger as skipped. */
  resume(id: string, options?: TimerChangeOptions): Promise<Timer>;
  /** Removes the timer. Its history stays, and a run under way goes on. A declared timer can only be paused. */
  cancel(id: string, options?: TimerChangeOptions): Promise<void>;
  /** Fires it now, even when it is paused or busy, and leaves its schedule alone. This confirms a held timer. */
  fire(id: string, options?: TimerFireOptions): Promise<TimerOccurrence>;
  /** One timer's ledger, newest first, also after the timer is gone. */
  history(id: string, filter?: HistoryFilter): Promise<TimerOccurrence[]>;
  /** The ledger of all timers, newest first. */
  history(filter?: HistoryFilter): Promise<TimerOccurrence[]>;
  /** Queues past occurrences, which workers then run one at a time, oldest first. */
  backfill(id: string, options: BackfillOptions): Promise<BackfilledTime[]>;
  /** Timers more than `grace` (default `1m`) late, and those whose latest deadline has passed and is still unmet. */
  overdue(options?: { grace?: string }): Promise<OverdueTimer[]>;
  /** Describes a stored timer, or one that is yet to be created. `previewSchedule` does so without a database. */
  preview(timer: string | TimingInput, options?: PreviewOptions): Promise<SchedulePreview>;
  businessCalendars(): Promise<BusinessCalendarInfo[]>;
  /** Calls `observer` when a timer with this `event` fires in this process. Returns a function that stops it. */
  observe(event: string, observer: (timer: Timeout) => unknown): () => void;
  /** Calls `observer` at the start of each minute, in this process. Returns a function that stops it. */
  onHeartbeat(observer: (beat: Heartbeat) => unknown, options?: { timezone?: string }): () => void;
}
