import type { Command } from 'commander';
import type { Runtime, Timer, TimerChanges } from '../../index.js';
import { timerOptions } from '../../model/timers/timer-options.js';
import { parseParameters, repeated, someOf, usageError } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { timerView } from '../views/timer-view.js';
import { warnIfNoWorker } from '../warn-if-no-worker.js';
import { missingSchedule } from './schedule-flags.js';
import { changesOf, flagNameOf, type TimerFlags, withTimerFlags } from './timer-flags.js';

interface UpdateFlags extends TimerFlags {
  unset?: string[];
  clear?: string[];
  replace?: boolean;
}

/** The fields that `--clear` takes, by the names of their flags. */
const clearable: Record<string, keyof TimerChanges> = {
  start: 'start',
  end: 'end',
  'business-calendar': 'businessCalendar',
  method: 'method',
  retry: 'retry',
  deadline: 'deadline',
  info: 'info',
  ...Object.fromEntries(
    timerOptions.filter(([, option]) => option.default === null).map(([name]) => [flagNameOf(name), name]),
  ),
  parameters: 'parameters',
};

export function addTimerAdd(timer: Command, session: Session): void {
  withTimerFlags(timer.command('add'))
    .description('create a timer')
    .argument('<id>', 'a name for it')
    .argument('[name=value...]', "the job's parameters")
    .option('--paused', 'create it paused')
    .addHelpText(
      'after',
      examples(
        "timer add nightly --job nightly-orders --cron '30 2 * * *' --timezone Europe/Oslo",
        "timer add weekdays --job report region=north --calendar 'dayOfWeek=Mon-Fri;hour=7'",
        'timer add refresh --callback Cache --every 15m --in 1m',
        'timer add then-load --job load --after-job extract',
        "timer add inbox --job import --on-file 'in/*.csv' --deadline 06:00",
      ),
    )
    .action(async (id: string, words: string[], flags: TimerFlags & { paused?: boolean }) => {
      const { schedule, ...fields } = changesOf(flags);
      if (!(fields.job ?? fields.callback ?? fields.event))
        throw usageError('Say what it fires: --job, --callback or --event.');
      if (!schedule) throw missingSchedule();
      const input = { ...fields, id, schedule, parameters: parseParameters(words), paused: flags.paused };
      const runtime = await session.connect();
      const created = await runtime.timers.create(input, { by: session.by });
      await printTimer(session, runtime, created, created.warnings);
      await warnIfNoWorker(runtime, session.output, 'the timer cannot fire', created.job);
    });
}

export function addTimerUpdate(timer: Command, session: Session): void {
  const fields = Object.keys(clearable);
  withTimerFlags(timer.command('update'))
    .description('change a timer; what is not named stays as it is')
    .argument('<id>', "the timer's id")
    .argument('[name=value...]', 'parameters to add or change')
    .option('--unset <name>', 'remove this parameter', repeated)
    .option('--clear <field>', `remove one of ${fields.join(', ')}`, someOf(fields))
    .option('--replace', 'set everything that is not named back to its default')
    .addHelpText(
      'after',
      examples("timer update nightly --cron '0 3 * * *'", 'timer update nightly region=south --clear end'),
    )
    .action(async (id: string, words: string[], flags: UpdateFlags) => {
      const given = parseParameters(words);
      if (words.length + Object.keys(flags).length === 0)
        throw usageError('Name something to change. --help lists the flags.');
      const runtime = await session.connect();
      const current = await runtime.timers.get(id);
      const changes = updateOf(flags, given, flags.replace ? undefined : current);
      const updated = await runtime.timers.update(id, changes, { by: session.by, replace: flags.replace });
      await printTimer(session, runtime, updated, updated.warnings);
    });
}

function updateOf(flags: UpdateFlags, given: Record<string, string>, current?: Timer): TimerChanges {
  const { unset = [], clear = [] } = flags;
  const changes = {
    ...Object.fromEntries(clear.map((flag) => [clearable[flag] ?? flag, null])),
    ...changesOf(flags, current),
  };
  if (unset.length + Object.keys(given).length === 0) return changes;
  const stored = clear.includes('parameters') ? {} : (current?.parameters ?? {});
  const unknown = unset.find((name) => !Object.hasOwn(stored, name));
  if (unknown !== undefined) throw usageError(`The timer has no parameter "${unknown}" to unset.`);
  const kept = Object.entries(stored).filter(([name]) => !unset.includes(name));
  return { ...changes, parameters: { ...Object.fromEntries(kept), ...given } };
}

export function addTimerShow(timer: Command, session: Session): void {
  timer
    .command('show')
    .description('show a timer and its next times')
    .argument('<id>', "the timer's id")
    .addHelpText('after', examples('timer show nightly'))
    .action(async (id: string) => {
      const runtime = await session.connect();
      await printTimer(session, runtime, await runtime.timers.get(id));
    });
}

/** `logged` are the warnings that the service has written already. */
async function printTimer(
  { output }: Session,
  { timers, log }: Runtime,
  timer: Timer,
  logged: readonly string[] = [],
): Promise<void> {
  // A timer that fires once may be gone already, and one with a faulty calendar has its `problem` to show.
  const preview = await timers.preview(timer.id).catch((error: Error) => {
    log.debug({}, error.message);
    return undefined;
  });
  output.result(timer, (style) => timerView(timer, preview, style));
  for (const warning of preview?.warnings ?? []) if (!logged.includes(warning)) output.warn(warning);
}
