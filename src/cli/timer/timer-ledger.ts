import type { Command } from 'commander';
import { type BackfilledTime, formatInZone, type HistoryFilter, occurrenceOutcomes } from '../../index.js';
import { someOf, wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import type { Style } from '../terminal/output.js';
import { table } from '../terminal/table.js';
import { counted } from '../views/formats.js';
import { ledgerTable } from '../views/ledger-table.js';
import { warnIfNoWorker } from '../warn-if-no-worker.js';

export function addTimerHistory(timer: Command, session: Session): void {
  timer
    .command('history')
    .description('list what became of each occurrence, newest first')
    .argument('[id]', "the timer's id (default: all timers)")
    .option('--outcome <outcome>', `only ${occurrenceOutcomes.join(', ')}`, someOf(occurrenceOutcomes))
    .option('--troubled', 'only those that did not run, did not complete, or were late for their deadline')
    .option('--since <time>', 'from this time, or within this duration')
    .option('--until <time>', 'up to this time')
    .option('--limit <n>', 'the most to list (default: 50, or 1000 with --json)', wholeNumber(1, 1_000_000))
    .option('--offset <n>', 'how many to pass over', wholeNumber(0, 1_000_000_000))
    .addHelpText('after', examples('timer history nightly', 'timer history --troubled --since 24h'))
    .action(async (id: string | undefined, flags: HistoryFilter) => {
      const { output } = session;
      const { timers } = await session.connect();
      const filter = { limit: output.json ? 1000 : 50, ...flags };
      const rows = await (id === undefined ? timers.history(filter) : timers.history(id, filter));
      const timezone = id === undefined ? undefined : (await timers.find(id))?.timezone;
      const view = { timezone, withIds: id === undefined };
      output.result(rows, (style) => (rows.length > 0 ? ledgerTable(rows, view, style) : 'No occurrences.'));
      if (rows.length === filter.limit && flags.limit === undefined) output.note('For older ones, raise --limit.');
    });
}

export function addTimerBackfill(timer: Command, session: Session): void {
  timer
    .command('backfill')
    .description("run a timer's past occurrences, one at a time and in order")
    .argument('<id>', "the timer's id")
    .requiredOption('--from <time>', 'the first date or time')
    .requiredOption('--to <time>', 'the last date or time')
    .option('--dry-run', 'only list them')
    .option('--rerun', 'also run those that have completed before')
    .addHelpText('after', examples('timer backfill nightly --from 2027-01-01 --to 2027-01-07 --dry-run'))
    .action(async (id: string, flags: { from: string; to: string; dryRun?: boolean; rerun?: boolean }) => {
      const runtime = await session.connect();
      const { job, timezone } = await runtime.timers.get(id);
      const times = await runtime.timers.backfill(id, { ...flags, by: session.by });
      session.output.result(times, (style) => backfillView(times, timezone, flags.dryRun === true, style));
      const isQueued = !flags.dryRun && times.some(({ action }) => action === 'queued');
      if (isQueued) await warnIfNoWorker(runtime, session.output, 'the runs wait', job);
    });
}

function backfillView(times: BackfilledTime[], timezone: string, dryRun: boolean, style: Style): string {
  if (times.length === 0) return 'The timer has no occurrence in that period.';
  const queued = counted(times.filter(({ action }) => action === 'queued').length, 'run');
  const actions = { queued: dryRun ? 'would run' : 'queued', done: 'done already' };
  const listing = table(
    times,
    [
      { title: 'SCHEDULED', cell: ({ scheduledTime }) => formatInZone(scheduledTime, timezone) },
      { title: 'ACTION', cell: ({ action }) => actions[action] },
    ],
    style,
  );
  return `${listing}\n\n${dryRun ? `Dry run: ${queued} would be queued.` : `${queued} queued.`}`;
}
