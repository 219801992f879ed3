import type { Command } from 'commander';
import type { TimerFilter } from '../../index.js';
import { wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { table } from '../terminal/table.js';
import { timersTable } from '../views/timer-view.js';

export function addTimerList(timer: Command, session: Session): void {
  timer
    .command('list')
    .description('list timers, soonest first')
    .option('--job <job>', 'only those that start this job')
    .option('--callback <ref>', 'only those that call this class')
    .option('--event <name>', 'only those that fire this event')
    .option('--paused', 'only those that are paused')
    .option('--search <text>', 'only those with this in their id, target or description')
    .option('--limit <n>', 'the most to list', wholeNumber(1, 1_000_000))
    .addHelpText('after', examples('timer list', 'timer list --job nightly-orders --json'))
    .action(async (filter: TimerFilter) => {
      const timers = await (await session.connect()).timers.list(filter);
      const none =
        'No timers. "batchwright timer add" creates one, and a worker adds those of timers.xml when it starts.';
      const newestFirst = timers.toSorted((a, b) => b.createTime.getTime() - a.createTime.getTime());
      session.output.result(newestFirst, (style) => (timers.length > 0 ? timersTable(timers, style) : none));
      for (const { id, warnings = [] } of timers) {
        for (const warning of warnings) session.output.warn(`timer "${id}": ${warning}`);
      }
    });
}

export function addTimerCalendars(timer: Command, session: Session): void {
  timer
    .command('calendars')
    .description('list the business calendars')
    .addHelpText('after', examples('timer calendars'))
    .action(async () => {
      const calendars = await (await session.connect()).timers.businessCalendars();
      session.output.result(calendars, (style) =>
        table(
          calendars,
          [
            { title: 'CALENDAR', cell: ({ name }) => name },
            { title: 'WEEKEND', cell: ({ weekend }) => weekend.join(', ') },
            { title: 'HOLIDAYS UNTIL', cell: ({ coversUntil }) => coversUntil },
            { title: 'FILE', cell: ({ file }) => file ?? 'built in' },
          ],
          style,
        ),
      );
    });
}
