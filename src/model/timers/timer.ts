import type { JobParameters } from '../executions/execution.js';
import type { ClosedDayRule, Schedule, ScheduleInput, TimingInput } from './timer-schedule.js';

/** After downtime: fire the latest occurrence only, all of them, or none. */
export type MissedPolicy = 'once' | 'all' | 'skip';

/** While the last run is still busy: drop the occurrence, let it wait its turn, or run both. */
export type OverlapPolicy = 'skip' | 'queue' | 'allow';

/** How often a failed job is restarted, or a callback that threw is called again. */
export interface TimerRetry {
  times: number;
  /** The wait before each retry, such as `5m`. */
  delay: string;
}

/** When each occurrence must have completed. It has `by` or `within`. */
export interface TimerDeadline {
  /**
   * A time of day in the timer's zone, such as `20:00`: the first such time after the scheduled time.
   * With `onFile`, a file must have come and been run by then, each day.
   */
  by?: string;
  /** With `onFile` and `by`: the time of day from which a file counts for the next deadline. The default is midnight. */
  from?: string;
  /** A duration after the scheduled time, such as `2h`. */
  within?: string;
  /** A job further down the chain that must have completed for the same `scheduledDate`. */
  job?: string;
}

/** A timer as a user writes it. It has one of `job`, `callback` and `event`. Null means the default. */
export interface TimerInput extends TimingInput {
  /** Up to 200 letters, digits and `_ . : @ -`. One is made up when it is absent. */
  id?: string;
  job?: string | null;
  /** The ref of a class with a `timeout(timer)` method. */
  callback?: string | null;
  /** The callback's method, when it is not `timeout`. */
  method?: string | null;
  /** The name that observers pass to `observe`. */
  event?: string | null;
  parameters?: Readonly<Record<string, string | number | boolean>> | null;
  /** Any JSON value. */
  info?: unknown;
  description?: string | null;
  /** The default is `once`. With `onFile` it is always `all`. */
  missed?: MissedPolicy | null;
  /** The default is `skip`. With `onFile` it is `queue`, and may be `allow`. */
  overlap?: OverlapPolicy | null;
  /** A number stands for `times`. By default a job is not restarted, and a callback is retried 3 times, 1s apart. */
  retry?: Partial<TimerRetry> | number | null;
  /** `20:00` stands for `by`, and `2h` for `within`. */
  deadline?: TimerDeadline | string | null;
  /** False for a timer that lives and dies with this process. */
  persistent?: boolean;
  paused?: boolean;
}

/** The fields to change; null clears one. A `Timer` may be sent back as it is: a masked secret keeps its value. */
export type TimerChanges = Partial<TimerInput>;

/** A timer at the moment it was read. As JSON it is what the command line and the HTTP API show. */
export interface Timer {
  id: string;
  job?: string;
  callback?: string;
  method?: string;
  event?: string;
  /** Secret values are masked. */
  parameters: JobParameters;
  /** An array only when there are several. */
  schedule: Schedule | Schedule[];
  /** The zone of its first schedule, in which `scheduledDate` and deadlines are read. */
  timezone: string;
  businessCalendar: string | null;
  onClosedDay: ClosedDayRule | null;
  missed: MissedPolicy;
  overlap: OverlapPolicy;
  retry: TimerRetry | null;
  deadline: TimerDeadline | null;
  info: unknown;
  description: string | null;
  persistent: boolean;
  paused: boolean;
  /** The schedule in plain English. */
  summary: string;
  /** Null while it is paused, held, or waiting for other jobs, for a file or for its own run to end. */
  nextTimeout: Date | null;
  /** Milliseconds until `nextTimeout`; 0 when that has passed. */
  timeRemaining: number | null;
  /** A declared timer comes from `timers.xml`, a class's `schedules` or the `timers` option. */
  source: 'declared' | 'manual';
  /** The file or class that declares it. */
  declaredIn: string | null;
  /** Why it cannot fire, such as a business calendar that is faulty or a folder that cannot be listed. */
  problem: string | null;
  /** Present when its schedule may not mean what its author meant, as with Quartz's numbers for weekdays. */
  warnings?: string[];
  createTime: Date;
  createdBy: string | null;
  lastUpdatedTime: Date;
  updatedBy: string | null;
  pausedBy: string | null;
}

/** What a callback or an observer receives: the timer, with its secrets unmasked, and the occurrence. */
export interface Timeout extends Timer {
  scheduledTime: Date;
  /** `YYYY-MM-DD` in the timer's zone. */
  scheduledDate: string;
  /** The path of the file that has arrived, for a timer with `onFile`. */
  file?: string;
  /** The same for each attempt at one occurrence, so it serves as an idempotency key. */
  occurrenceId: number;
  /** From 1. */
  attempt: number;
  /** Aborts when the runtime closes. */
  signal: AbortSignal;
  /** Cancels the timer. */
  cancel(): Promise<void>;
}

/** A class that a timer calls. Its constructor receives an `ArtifactContext` without `job` and `step`. */
export interface TimedObject {
  timeout(timer: Timeout): unknown;
}

/** An entry in a class's `static schedules`: a schedule and the timer's options, side by side. */
export type DeclaredSchedule = ScheduleInput & Omit<TimerChanges, 'job' | 'callback' | 'event'>;

/** An entry in the `timers` option: a `DeclaredSchedule` with an id, and a job, a callback or an event. */
export type DeclaredTimer = DeclaredSchedule & Pick<TimerInput, 'job' | 'callback' | 'event'> & { id: string };

/** The start of a minute, with tests in the observer's zone. */
export interface Heartbeat {
  readonly time: Date;
  readonly hour: number;
  readonly minute: number;
  isFullHour(): boolean;
  /** At minutes 0 and 30. */
  isHalfHour(): boolean;
  /** At minutes 0, 15, 30 and 45. */
  isQuarterHour(): boolean;
  /** When the minutes since midnight are a multiple of `n`. */
  isEveryMinutes(n: number): boolean;
  /** On the full hour, when the hour is a multiple of `n`. */
  isEveryHours(n: number): boolean;
  /** At a time of day such as `02:30`: once a day, also when the clocks change. */
  isTime(time: string): boolean;
}
