/** A `Date`, or ISO 8601 text. Text without an offset, such as `2027-01-04T02:00`, is read in the timer's zone. */
export type Instant = Date | string;

/** The attributes of a calendar expression. Second, minute and hour default to `0`, and the others to `*`. */
export interface CalendarExpression<Value = string> {
  second?: Value;
  minute?: Value;
  hour?: Value;
  dayOfMonth?: Value;
  month?: Value;
  dayOfWeek?: Value;
  year?: Value;
}

/** When a timer fires, as a user writes it. It has one kind; `in` or `at` may also give a first time to an interval. */
export interface ScheduleInput {
  /** Attributes, or text such as `dayOfWeek=Mon-Fri;hour=2`. */
  calendar?: CalendarExpression<string | number> | string;
  /** Five fields, six with the second first, or seven with the year last too. */
  cron?: string;
  /** A fixed rate, such as `15m`. */
  every?: string;
  /** The pause between the end of one run and the start of the next. */
  fixedDelay?: string;
  /** Once, at this time. */
  at?: Instant;
  /** Once, after this duration. With `every` or `fixedDelay`, the wait before the first run. */
  in?: string;
  /** Once, when someone fires it. */
  held?: boolean;
  /** Once for each set of completions of these jobs. */
  afterJobs?: readonly string[];
  /** Once for each file that arrives and matches this glob, such as `in/*.csv`. Its path is the parameter `file`. */
  onFile?: string;
  /** How long a file must stay unchanged before it counts. The default is `10s`, or `0s` with a `marker`. */
  settle?: string;
  /** A file counts only once this one is in its folder, such as `{name}.done`, `{stem}.ok` or `_SUCCESS`. */
  marker?: string;
  /** What becomes of the files that are there when `onFile` is set. The default is `run`. */
  existing?: 'run' | 'ignore';
  /** The pause between two looks for files. The default is `1s` for a local folder, and `10s` for any other. */
  poll?: string;
  /** Keeps a calendar or cron schedule to one business day of each month: `1` is the first, `-1` or `last` the last. */
  businessDay?: number | string;
  /** An IANA zone. The default is the machine's. */
  timezone?: string;
  /** Inclusive. */
  start?: Instant | null;
  /** Inclusive. A date without a time includes that whole day. */
  end?: Instant | null;
}

/** A checked schedule, as it is stored and shown. It is valid as input. `in` has become `at`. */
export interface Schedule {
  calendar?: CalendarExpression;
  cron?: string;
  every?: string;
  fixedDelay?: string;
  /** The only time, or the first time of `every` or `fixedDelay`, in ISO 8601 and UTC. */
  at?: string;
  held?: true;
  afterJobs?: string[];
  onFile?: string;
  settle?: string;
  marker?: string;
  existing?: 'ignore';
  poll?: string;
  /** From 1, or from -1 for the last. */
  businessDay?: number;
  timezone: string;
  start?: string;
  end?: string;
}

/** What becomes of a time on a closed day: it is skipped, or moves to the business day before or after. */
export type ClosedDayRule = 'skip' | 'before' | 'after';

/** The fields of a timer that decide when it fires. */
export interface TimingInput {
  /** With several schedules, the timer fires once where they coincide. */
  schedule: ScheduleInput | readonly ScheduleInput[];
  /** The zone of each schedule that names none. */
  timezone?: string;
  /** The start of each schedule that has none. */
  start?: Instant | null;
  /** The end of each schedule that has none. */
  end?: Instant | null;
  /** The name of a file in `jobs/calendars/`, without its extension, or the built-in `weekdays`. */
  businessCalendar?: string | null;
  /** The default is `skip`. */
  onClosedDay?: ClosedDayRule | null;
}

/** Which times to compute. */
export interface PreviewOptions {
  /** Only times strictly after this one. The default is now. */
  after?: Instant;
  /** The default is 5, and the most is 10,000. */
  count?: number;
}

/** A coming time of a schedule, and what the business calendar does to it. */
export interface PreviewedTime {
  time: Date;
  /** In the timer's zone, as in `Mon 2027-01-04 02:00:00 +01:00`. */
  local: string;
  effect: 'fires' | 'moved' | 'skipped';
  /** For a time that was moved or skipped, as in `2027-12-27 is closed (Christmas Day)`. */
  reason: string | null;
  movedFrom: Date | null;
}

/** A schedule in plain English, with its next times. */
export interface SchedulePreview {
  /** Such as `At 02:00 on Monday to Friday (Europe/Oslo)`. */
  summary: string;
  timezone: string;
  /** The times at which it fires. Empty for a timer that is held or waits for jobs or files, and for a schedule that has ended. */
  nextTimeouts: Date[];
  /** The same times, with the skipped ones among them. */
  times: PreviewedTime[];
  /** Such as a schedule that never fires, or a business calendar that has run out of dates. */
  warnings: string[];
}

/** A file in `jobs/calendars/`. */
export interface BusinessCalendarInfo {
  name: string;
  /** Null for the built-in `weekdays`. */
  file: string | null;
  /** Such as `['Sat', 'Sun']`. */
  weekend: string[];
  /** The last day that it knows of, as `YYYY-MM-DD`. Null when it has no holidays, or they recur without end. */
  coversUntil: string | null;
}
