import type { Command } from 'commander';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { addTimerControls } from '../timer/control-timer.js';
import { addTimerAdd, addTimerShow, addTimerUpdate } from '../timer/define-timer.js';
import { addTimerCalendars, addTimerList } from '../timer/list-timers.js';
import { addTimerNext } from '../timer/next-times.js';
import { addTimerBackfill, addTimerHistory } from '../timer/timer-ledger.js';

const subcommands = [
  addTimerAdd,
  addTimerList,
  addTimerShow,
  addTimerUpdate,
  addTimerControls,
  addTimerHistory,
  addTimerBackfill,
  addTimerNext,
  addTimerCalendars,
];

export function addTimer(program: Command, session: Session): void {
  const timer = program
    .command('timer')
    .description('schedule jobs, callbacks and events')
    .addHelpText(
      'after',
      examples("timer add nightly --job nightly-orders --cron '30 2 * * *'", 'timer list', 'timer history nightly'),
    );
  for (const add of subcommands) add(timer, session);
}
