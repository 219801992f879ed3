import { type Command, InvalidArgumentError } from 'commander';
import type { Timer, TimerChanges } from '../../index.js';
import { messageOf } from '../../model/errors/errors.js';
import { type TimerOption, type TimerOptions, timerOptions, timerOptionsOf } from '../../model/timers/timer-options.js';
import { oneOf, usageError, wholeNumber } from '../arguments.js';
import { type ScheduleFlags, timingOf, withScheduleFlags } from './schedule-flags.js';

export interface TimerFlags extends ScheduleFlags, Partial<TimerOptions> {
  job?: string;
  callback?: string;
  method?: string;
  event?: string;
  retry?: number;
  retryDelay?: string;
  deadline?: string;
  deadlineFrom?: string;
  deadlineJob?: string;
  /** Wrapped, because commander turns a bare null into an empty string. */
  info?: { value: unknown };
}

/** The flags that `timer add` and `timer update` share. */
export function withTimerFlags(command: Command): Command {
  command
    .optionsGroup('Target:')
    .option('--job <job>', 'start this job')
    .option('--callback <ref>', "call this class's timeout method")
    .option('--method <name>', 'call this method of the callback instead')
    .option('--event <name>', 'tell the observers of this event');
  withScheduleFlags(command).optionsGroup('Options:');
  for (const [name, option] of timerOptions) {
    command.option(`--${flagNameOf(name)} <${option.argument}>`, option.help, parserOf(option));
  }
  return command
    .option('--retry <n>', 'restart a failed run this many times', wholeNumber(0, 1000))
    .option('--retry-delay <duration>', 'the wait before each retry')
    .option('--deadline <time>', 'alert unless done by a time of day (20:00) or within a duration (2h)')
    .option('--deadline-from <time>', 'with --on-file, a file counts for that deadline from then on (default: 00:00)')
    .option('--deadline-job <job>', 'the job further down the chain that must be done by then')
    .option('--info <json>', 'any JSON value, for the target', parseInfo);
}

export function flagNameOf(field: string): string {
  return field.replaceAll(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

function parserOf(option: TimerOption): (text: string) => unknown {
  switch (option.type) {
    case 'text':
      return (text) => text;
    case 'choice':
      return oneOf(option.choices);
    case 'integer':
      return wholeNumber(option.min, option.max);
    case 'boolean':
      return (text) => oneOf(['true', 'false'])(text) === 'true';
  }
}

/** The fields that the flags give. One half of a retry or a deadline takes its other half from the `current` timer. */
export function changesOf(flags: TimerFlags, current?: Timer): TimerChanges {
  const { job, callback, method, event } = flags;
  if ([job, callback, event].filter((target) => target !== undefined).length > 1) {
    throw usageError('Give only one of --job, --callback and --event.');
  }
  const changes = { job, callback, method, event, ...timerOptionsOf(flags), info: flags.info?.value };
  const all = {
    ...changes,
    ...timingOf(flags, current),
    retry: retryOf(flags, current),
    deadline: deadlineOf(flags, current),
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

function retryOf({ retry, retryDelay }: TimerFlags, current?: Timer): TimerChanges['retry'] {
  if (retry === undefined && retryDelay === undefined) return undefined;
  return { times: retry ?? current?.retry?.times, delay: retryDelay ?? current?.retry?.delay };
}

function deadlineOf({ deadline, deadlineFrom, deadlineJob }: TimerFlags, current?: Timer): TimerChanges['deadline'] {
  if ((deadline ?? deadlineFrom ?? deadlineJob) === undefined) return undefined;
  const limit = deadline ?? current?.deadline?.by ?? current?.deadline?.within;
  if (limit === undefined)
    throw usageError(`--deadline-${deadlineJob ? 'job' : 'from'} needs a --deadline, such as 20:00 or 2h.`);
  const job = deadlineJob ?? current?.deadline?.job;
  return limit.includes(':')
    ? { by: limit, from: deadlineFrom ?? current?.deadline?.from, job }
    : { within: limit, from: deadlineFrom, job };
}

function parseInfo(text: string): { value: unknown } {
  try {
    return { value: JSON.parse(text) };
  } catch (error) {
    throw new InvalidArgumentError(`It must be JSON, such as '{"team":"billing"}' or '"text"': ${messageOf(error)}.`);
  }
}
