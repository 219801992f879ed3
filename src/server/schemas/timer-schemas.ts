import type { BackfillRequest, PreviewRequest } from '../../model/api-types.js';
import { type BackfilledTime, occurrenceOutcomes, type TimerOccurrence } from '../../model/timers/timer-occurrence.js';
import { mapTimerOptions, type TimerOption, type TimerOptionValues } from '../../model/timers/timer-options.js';
import type {
  BusinessCalendarInfo,
  CalendarExpression,
  Instant,
  PreviewedTime,
  PreviewOptions,
  Schedule,
  ScheduleInput,
  SchedulePreview,
  TimingInput,
} from '../../model/timers/timer-schedule.js';
import type { Timer, TimerChanges, TimerDeadline, TimerRetry } from '../../model/timers/timer.js';
import { batchStatus, givenParameters, shownParameters } from './execution-schemas.js';
import {
  anything,
  arrayOf,
  between,
  boolean,
  closed,
  described,
  type Fields,
  instant,
  integer,
  type JsonSchema,
  mapOf,
  named,
  nullable,
  number,
  oneOf,
  oneOrMany,
  or,
  record,
  type Schema,
  text,
  unchecked,
  wider,
} from './schema.js';

const maybeText = nullable(text);
const textOrNumber = or(text, 'number', 'null');
const onClosedDay = nullable(oneOf(['skip', 'before', 'after']));

export const outcome = oneOf(occurrenceOutcomes);
const localInstant = described(unchecked<Instant>(text), "ISO 8601. Without an offset it is read in the timer's zone.");

/** The timer service checks lengths and ranges, with better messages than a schema gives. */
function schemaOf(option: TimerOption): Schema<unknown> {
  return unchecked(option.type === 'choice' ? oneOf(option.choices) : { text, integer, boolean }[option.type]);
}

type OrNull<Shape> = { [Key in keyof Shape]: Shape[Key] | null };

const givenOptions = mapTimerOptions<JsonSchema>((option) => nullable(schemaOf(option))) as Fields<
  OrNull<TimerOptionValues>
>;
const { description, ...shownOptions } = mapTimerOptions<JsonSchema>((option) => {
  return option.default === null ? nullable(schemaOf(option)) : schemaOf(option);
}) as Fields<TimerOptionValues>;

/** One schema serves requests and answers, so it has the fields of both. Null counts as absent. */
type AnySchedule = OrNull<ScheduleInput & Partial<Omit<Schedule, keyof ScheduleInput>>>;

// These objects are open: the timer service refuses an unknown field, and knows better where it belongs.
const schedule = named(
  'Schedule',
  record<AnySchedule>(
    {},
    {
      calendar: described(
        or(unchecked<CalendarExpression<string | number>>(mapOf(textOrNumber)), 'string', 'null'),
        'second, minute, hour, dayOfMonth, month, dayOfWeek and year; or text such as dayOfWeek=Mon-Fri;hour=2.',
      ),
      cron: maybeText,
      every: described(maybeText, 'A fixed rate, such as 15m.'),
      fixedDelay: described(maybeText, 'The pause after each run, such as 15m.'),
      at: nullable(localInstant),
      in: described(maybeText, 'Once, after this duration; or the wait before the first run of an interval.'),
      held: nullable(boolean),
      afterJobs: nullable(arrayOf(text)),
      onFile: described(maybeText, 'Once for each file that arrives and matches this glob, such as in/*.csv.'),
      settle: described(maybeText, 'How long a file must stay unchanged. The default is 10s, or 0s with a marker.'),
      marker: described(maybeText, 'A file that must be beside it, such as {name}.done or {stem}.ok.'),
      existing: described(nullable(oneOf(['run', 'ignore'])), 'What becomes of the files that are there already.'),
      poll: described(maybeText, 'The pause between two looks for files.'),
      businessDay: described(textOrNumber, '1 is the first of the month, and -1 or last the last.'),
      timezone: maybeText,
      start: nullable(localInstant),
      end: nullable(localInstant),
    },
  ),
);
const schedules = oneOrMany(schedule);
const givenRetry = record<OrNull<Partial<TimerRetry>>>({}, { times: nullable(integer), delay: maybeText });
const givenDeadline = record<OrNull<TimerDeadline>>(
  {},
  { by: maybeText, from: maybeText, within: maybeText, job: maybeText },
);

const timing: Fields<TimingInput> = {
  schedule: wider(schedules),
  timezone: wider(maybeText),
  start: nullable(localInstant),
  end: nullable(localInstant),
  businessCalendar: maybeText,
  onClosedDay,
};

export const timerInput = named(
  'TimerInput',
  record<TimerChanges>(
    {},
    {
      id: wider(described(maybeText, 'Up to 200 letters, digits and _ . : @ -. One is made up when it is absent.')),
      job: maybeText,
      callback: {
        ...maybeText,
        pattern: '^[^/\\\\#:@]*$',
        description: "It must be a class's name or a ref in batch.xml, and never a path or a package.",
      },
      method: maybeText,
      event: maybeText,
      ...timing,
      parameters: givenParameters,
      info: described(anything, 'Any JSON value.'),
      ...givenOptions,
      retry: wider(or(givenRetry, 'integer', 'null')),
      deadline: wider(or(givenDeadline, 'string', 'null')),
      persistent: wider(nullable(boolean)),
      paused: wider(nullable(boolean)),
    },
  ),
);

export const previewOptions: Fields<PreviewOptions> = {
  after: localInstant,
  count: between(1, 1000),
};
export const previewRequest = named(
  'PreviewRequest',
  record<Partial<PreviewRequest>>({}, { ...timing, ...previewOptions }),
);

export const backfillRequest = named(
  'BackfillRequest',
  closed<BackfillRequest>(
    { dryRun: boolean, rerun: described(boolean, 'Also run those that have completed before.') },
    { from: localInstant, to: localInstant },
  ),
);

export const timer = named(
  'Timer',
  record<Timer>(
    {
      id: text,
      parameters: shownParameters,
      schedule: wider(schedules),
      timezone: text,
      businessCalendar: maybeText,
      onClosedDay,
      ...shownOptions,
      retry: nullable(record<TimerRetry>({ times: integer, delay: text })),
      deadline: nullable(record<TimerDeadline>({}, { by: text, from: text, within: text, job: text })),
      info: anything,
      description,
      persistent: boolean,
      paused: boolean,
      summary: described(text, 'The schedule in plain English.'),
      nextTimeout: nullable(instant),
      timeRemaining: described(nullable(number), 'Milliseconds.'),
      source: oneOf(['declared', 'manual']),
      declaredIn: maybeText,
      problem: maybeText,
      createTime: instant,
      createdBy: maybeText,
      lastUpdatedTime: instant,
      updatedBy: maybeText,
      pausedBy: maybeText,
    },
    { job: text, callback: text, method: text, event: text, warnings: arrayOf(text) },
  ),
);

export const occurrence = named(
  'TimerOccurrence',
  record<TimerOccurrence>(
    {
      occurrenceId: integer,
      timerId: text,
      scheduledTime: instant,
      scheduledDate: text,
      outcome,
      reason: maybeText,
      executionId: nullable(integer),
      lastExecutionId: nullable(integer),
      batchStatus: nullable(batchStatus),
      count: described(integer, 'How many occurrences the row stands for.'),
      lastScheduledTime: instant,
      cause: oneOf(['schedule', 'manual', 'backfill', 'dependency', 'file']),
      by: maybeText,
      firedTime: nullable(instant),
      lateness: described(nullable(number), 'Milliseconds.'),
      attempts: integer,
      deadline: nullable(instant),
      deadlineMissed: boolean,
    },
    { file: text },
  ),
);

export const backfilledTime = named(
  'BackfilledTime',
  record<BackfilledTime>({
    scheduledTime: instant,
    scheduledDate: text,
    action: oneOf(['queued', 'done']),
    occurrenceId: nullable(integer),
  }),
);

const previewedTime = record<PreviewedTime>({
  time: instant,
  local: text,
  effect: oneOf(['fires', 'moved', 'skipped']),
  reason: maybeText,
  movedFrom: nullable(instant),
});

export const preview = named(
  'SchedulePreview',
  record<SchedulePreview>({
    summary: text,
    timezone: text,
    nextTimeouts: arrayOf(instant),
    times: arrayOf(previewedTime),
    warnings: arrayOf(text),
  }),
);

export const calendar = named(
  'BusinessCalendar',
  record<BusinessCalendarInfo>({ name: text, file: maybeText, weekend: arrayOf(text), coversUntil: maybeText }),
);
