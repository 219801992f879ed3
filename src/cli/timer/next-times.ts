import type { Command } from 'commander';
import { type PreviewOptions, previewSchedule, type SchedulePreview } from '../../index.js';
import { usageError, wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { printable } from '../terminal/printable.js';
import { timesView } from '../views/timer-view.js';
import { missingSchedule, type ScheduleFlags, timingOf, withScheduleFlags } from './schedule-flags.js';

type NextFlags = ScheduleFlags & PreviewOptions & { explain?: boolean };

export function addTimerNext(timer: Command, session: Session): void {
  withScheduleFlags(timer.command('next'))
    .description('describe a timer or a schedule, and list its next times')
    .argument('[id]', "a timer's id, or a calendar or cron expression")
    .optionsGroup('Options:')
    .option('--after <time>', 'only times after this one (default: now)')
    .option('--count <n>', 'how many (default: 5)', wholeNumber(0, 10_000))
    .option('--explain', 'with --json, print the description and the closed days too, not just the times')
    .addHelpText(
      'after',
      examples(
        'timer next nightly',
        "timer next --calendar 'dayOfMonth=Last Fri;hour=18' --timezone Europe/London --count 12",
      ),
    )
    .action(async (word: string | undefined, { after, count, explain, ...flags }: NextFlags) => {
      const { output } = session;
      const preview = await previewOf(session, word, flags, { after, count });
      output.result(explain ? preview : preview.nextTimeouts, (style) =>
        [printable(preview.summary), timesView(preview, style)].filter(Boolean).join('\n\n'),
      );
      for (const warning of preview.warnings) output.warn(warning);
    });
}

async function previewOf(
  session: Session,
  word: string | undefined,
  flags: ScheduleFlags,
  options: PreviewOptions,
): Promise<SchedulePreview> {
  const kind = word === undefined ? undefined : kindOf(word);
  if (word !== undefined && kind === undefined) {
    if (Object.keys(flags).length > 0) throw usageError("Give a timer's id or a schedule's flags, not both.");
    return (await session.connect()).timers.preview(word, options);
  }
  const { schedule, ...limits } = timingOf(kind ? { ...flags, [kind]: [word, ...(flags[kind] ?? [])] } : flags);
  if (!schedule) throw missingSchedule();
  const { jobsDir } = await session.project();
  return previewSchedule({ ...limits, schedule }, { ...options, jobsDir });
}

/** An id has no `=` and no space. */
function kindOf(word: string): 'calendar' | 'cron' | undefined {
  if (word.includes('=')) return 'calendar';
  return /\s|^@(year|annual|month|week|dai|hour|minute|second)ly$|^@(midnight|weekdays|weekends)$/i.test(word)
    ? 'cron'
    : undefined;
}
