import type { Command } from 'commander';
import type { ClosedDayRule, ScheduleInput, Timer, TimingInput } from '../../index.js';
import { oneOf, repeated, usageError } from '../arguments.js';

type FileFlags = Pick<ScheduleInput, 'onFile' | 'settle' | 'marker' | 'existing' | 'poll'>;

export interface ScheduleFlags extends FileFlags {
  calendar?: string[];
  cron?: string[];
  every?: string[];
  fixedDelay?: string;
  at?: string[];
  in?: string;
  held?: boolean;
  afterJob?: string[];
  businessDay?: string;
  timezone?: string;
  start?: string;
  end?: string;
  businessCalendar?: string;
  onClosedDay?: ClosedDayRule;
}

export function withScheduleFlags(command: Command): Command {
  return command
    .optionsGroup('Schedule (repeat --calendar, --cron, --every and --at for several):')
    .option('--calendar <expression>', "such as 'dayOfWeek=Mon-Fri;hour=2'", repeated)
    .option('--cron <expression>', "such as '30 2 * * *'", repeated)
    .option('--every <duration>', 'at a fixed rate', repeated)
    .option('--fixed-delay <duration>', 'this long after each run ends')
    .option('--at <time>', 'once, or the first time of --every or --fixed-delay', repeated)
    .option('--in <duration>', 'like --at, counted from now')
    .option('--held', 'once, when "timer fire" confirms it')
    .option('--after-job <job>', 'when this job completes; repeat it to wait for several', repeated)
    .option('--on-file <glob>', "for each file that arrives, such as 'in/*.csv'; its path is the parameter file", once)
    .optionsGroup('With --on-file:')
    .option('--settle <duration>', 'how long a file must stay unchanged (default: 10s, or 0s with a marker)')
    .option('--marker <name>', "wait for this file beside it, such as '{name}.done' or '{stem}.ok'")
    .option('--existing <rule>', 'run (default) or ignore the files that are there already', oneOf(['run', 'ignore']))
    .option('--poll <duration>', 'the pause between two looks (default: 1s, or 10s for a remote store)')
    .optionsGroup('Limits of the schedule:')
    .option('--timezone <zone>', "such as Europe/Oslo (default: the machine's)")
    .option('--start <time>', 'not before this time')
    .option('--end <time>', 'not after this time')
    .option('--business-calendar <name>', 'a file in jobs/calendars/, or "weekdays"')
    .option('--on-closed-day <rule>', 'skip (default), before or after', oneOf(['skip', 'before', 'after']))
    .option('--business-day <n>', 'only on the nth business day of the month, or the "last"');
}

/** The timing fields that the flags give. `schedule` is undefined when they name none. */
export function timingOf(flags: ScheduleFlags, current?: Timer): Partial<TimingInput> {
  const { timezone, start, end, businessCalendar, onClosedDay } = flags;
  const schedules = [...schedulesOf(flags), ...fileSchedulesOf(flags, current)];
  return {
    schedule: schedules.length > 1 ? schedules : schedules[0],
    timezone,
    start,
    end,
    businessCalendar,
    onClosedDay,
  };
}

export function missingSchedule(): Error {
  return usageError(
    'Give a schedule: --calendar, --cron, --every, --fixed-delay, --at, --in, --held, --after-job or --on-file.',
  );
}

function once(glob: string, earlier: string | undefined): string {
  if (earlier === undefined) return glob;
  throw usageError("Give --on-file once. One glob can match several kinds of file, as 'in/*.{csv,xlsx}' does.");
}

/** What the flags leave out stays as the `current` timer has it. */
function fileSchedulesOf({ onFile, settle, marker, existing, poll }: FileFlags, current?: Timer): ScheduleInput[] {
  const given = Object.entries({ onFile, settle, marker, existing, poll }).filter(([, value]) => value !== undefined);
  if (given.length === 0) return [];
  const [stored] = [current?.schedule].flat();
  const kept = stored?.onFile ? { ...stored, timezone: undefined, start: undefined, end: undefined } : {};
  const schedule: ScheduleInput = { ...kept, ...Object.fromEntries(given) };
  if (schedule.onFile === undefined) throw usageError(`--${given[0]?.[0]} goes only with --on-file.`);
  if (marker !== '') return [schedule];
  // Without its marker, a timer that waited for nothing else would take a file that is half written.
  return [
    { ...schedule, marker: undefined, settle: settle ?? (schedule.settle === '0s' ? undefined : schedule.settle) },
  ];
}

function schedulesOf(flags: ScheduleFlags): ScheduleInput[] {
  const { calendar = [], cron = [], every = [], at = [], fixedDelay, held, afterJob, businessDay } = flags;
  const patterns = [...calendar.map((text) => ({ calendar: text })), ...cron.map((text) => ({ cron: text }))];
  const intervals = [...every.map((text) => ({ every: text })), ...(fixedDelay === undefined ? [] : [{ fixedDelay }])];
  const times = [...at.map((text) => ({ at: text })), ...(flags.in === undefined ? [] : [{ in: flags.in }])];
  if (intervals.length > 0 && times.length > 1)
    throw usageError('An interval has one first time. Give one --at or --in.');
  if (intervals.length === 0 && patterns.length > 0 && flags.in !== undefined) {
    throw usageError(
      '--in does not go with --calendar or --cron. Use --start to begin later, or --at to add one time.',
    );
  }
  if (businessDay !== undefined && patterns.length === 0) {
    throw usageError("--business-day needs a time of day, such as --calendar 'hour=18'.");
  }
  return [
    ...patterns.map((pattern) => ({ ...pattern, businessDay })),
    ...(intervals.length > 0 ? intervals.map((interval) => ({ ...interval, ...times[0] })) : times),
    ...(held ? [{ held }] : []),
    ...(afterJob ? [{ afterJobs: afterJob }] : []),
  ];
}
