import { occurrenceOutcomes } from '../../model/timer-occurrence.js';
import { batchStatus, givenParameters, shownParameters } from './execution-schemas.js';
import {
  anything,
  arrayOf,
  boolean,
  closed,
  described,
  instant,
  integer,
  mapOf,
  named,
  nullable,
  number,
  oneOf,
  record,
  type Schema,
  text,
} from './schema.js';

const maybeText = nullable(text);
const textOrNumber: Schema = { type: ['string', 'number', 'null'] };
const missed = oneOf(['once', 'all', 'skip']);
const overlap = oneOf(['skip', 'queue', 'allow']);
const onClosedDay = nullable(oneOf(['skip', 'before', 'after']));

export const outcome = oneOf(occurrenceOutcomes);
export const localInstant = described(text, "ISO 8601. Without an offset it is read in the timer's zone.");

// These objects are open: the timer service refuses an unknown field, and knows better where it belongs.
const schedule = named(
  'Schedule',
  record(
    {},
    {
      calendar: described(
        { ...mapOf(textOrNumber), type: ['object', 'string', 'null'] },
        'second, minute, hour, dayOfMonth, month, dayOfWeek and year; or text such as dayOfWeek=Mon-Fri;hour=2.',
      ),
      cron: maybeText,
      every: described(maybeText, 'A fixed rate, such as 15m.'),
      fixedDelay: described(maybeText, 'The pause after each run, such as 15m.'),
      at: nullable(localInstant),
      in: described(maybeText, 'Once, after this duration; or the wait before the first run of an interval.'),
      held: nullable(boolean),
      afterJobs: nullable(arrayOf(text)),
      businessDay: described(textOrNumber, '1 is the first of the month, and -1 or last the last.'),
      timezone: maybeText,
      start: nullable(localInstant),
      end: nullable(localInstant),
    },
  ),
);
const schedules: Schema = { anyOf: [schedule, arrayOf(schedule)] };
const deadline = record({}, { by: text, within: text, job: text });

const timing = {
  schedule: schedules,
  timezone: maybeText,
  start: nullable(localInstant),
  end: nullable(localInstant),
  businessCalendar: maybeText,
  onClosedDay,
};

export const timerInput = named(
  'TimerInput',
  record(
    {},
    {
      id: described(maybeText, 'Up to 200 letters, digits and _ . : @ -. One is made up when it is absent.'),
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
      description: maybeText,
      missed: nullable(missed),
      overlap: nullable(overlap),
      retry: { ...record({}, { times: nullable(integer), delay: maybeText }), type: ['object', 'integer', 'null'] },
      deadline: {
        ...record({}, { by: maybeText, within: maybeText, job: maybeText }),
        type: ['object', 'string', 'null'],
      },
      persistent: nullable(boolean),
      paused: nullable(boolean),
    },
  ),
);

export const previewOptions = {
  after: localInstant,
  count: { type: 'integer', minimum: 1, maximum: 1000 },
};
export const previewRequest = named('PreviewRequest', record({}, { ...timing, ...previewOptions }));

export const backfillRequest = named(
  'BackfillRequest',
  closed(
    { dryRun: boolean, rerun: described(boolean, 'Also run those that have completed before.') },
    { from: localInstant, to: localInstant },
  ),
);

export const timer = named(
  'Timer',
  record(
    {
      id: text,
      parameters: shownParameters,
      schedule: schedules,
      timezone: text,
      businessCalendar: maybeText,
      onClosedDay,
      missed,
      overlap,
      retry: nullable(record({ times: integer, delay: text })),
      deadline: nullable(deadline),
      info: anything,
      description: maybeText,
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
  record({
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
    cause: oneOf(['schedule', 'manual', 'backfill', 'dependency']),
    by: maybeText,
    firedTime: nullable(instant),
    lateness: described(nullable(number), 'Milliseconds.'),
    attempts: integer,
    deadline: nullable(instant),
    deadlineMissed: boolean,
  }),
);

export const backfilledTime = named(
  'BackfilledTime',
  record({
    scheduledTime: instant,
    scheduledDate: text,
    action: oneOf(['queued', 'done']),
    occurrenceId: nullable(integer),
  }),
);

const previewedTime = record({
  time: instant,
  local: text,
  effect: oneOf(['fires', 'moved', 'skipped']),
  reason: maybeText,
  movedFrom: nullable(instant),
});

export const preview = named(
  'SchedulePreview',
  record({
    summary: text,
    timezone: text,
    nextTimeouts: arrayOf(instant),
    times: arrayOf(previewedTime),
    warnings: arrayOf(text),
  }),
);

export const calendar = named(
  'BusinessCalendar',
  record({ name: text, file: maybeText, weekend: arrayOf(text), coversUntil: maybeText }),
);
