import type { Command } from 'commander';
import { formatInZone, type Runtime, type TimerOccurrence } from '../../index.js';
import { examples } from '../examples.js';
import { exitCodes } from '../exit-codes.js';
import type { Session } from '../session.js';
import { printable } from '../terminal/printable.js';
import { warnIfNoWorker } from '../warn-if-no-worker.js';

/** `pause`, `resume`, `cancel` and `fire`: the commands that take only an id. */
export function addTimerControls(timer: Command, session: Session): void {
  const { output } = session;
  const control = (
    name: string,
    description: string,
    act: (id: string, runtime: Runtime, flags: { file?: string }) => Promise<void>,
  ): Command =>
    timer
      .command(name)
      .description(description)
      .argument('<id>', "the timer's id")
      .addHelpText('after', examples(`timer ${name} nightly`))
      .action(async (id: string, flags: { file?: string }) => act(id, await session.connect(), flags));

  control('pause', 'keep a timer from firing until it is resumed', async (id, { timers }) => {
    output.result(await timers.pause(id, { by: session.by }), () => `Timer ${id} is paused.`);
  });

  control('resume', 'let a paused timer fire again', async (id, { timers }) => {
    const resumed = await timers.resume(id, { by: session.by });
    const next = resumed.nextTimeout ? ` It fires next on ${formatInZone(resumed.nextTimeout, resumed.timezone)}.` : '';
    output.result(resumed, () => `Timer ${id} is resumed.${next}`);
  });

  control('cancel', 'remove a timer; its history stays', async (id, { timers }) => {
    await timers.cancel(id, { by: session.by });
    output.result({ id, cancelled: true }, () => `Timer ${id} is cancelled.`);
  });

  control('fire', 'fire a timer now, or confirm a held one', async (id, runtime, { file }) => {
    const { job } = await runtime.timers.get(id);
    const occurrence = await runtime.timers.fire(id, { by: session.by, file });
    const failed = occurrence.outcome === 'failed';
    output.result(occurrence, () => (failed ? '' : firedText(occurrence)));
    if (!failed) return warnIfNoWorker(runtime, output, 'the run waits', job);
    session.exitCode = exitCodes.failed;
    output.error(printable(`Timer ${id} could not fire: ${occurrence.reason}`));
  }).option('--file <path>', 'the file to run, for a timer with --on-file');
}

function firedText({ timerId, executionId }: TimerOccurrence): string {
  return executionId === null
    ? `Timer ${timerId} is fired. To see the outcome: batchwright timer history ${timerId}`
    : `Timer ${timerId} queued execution ${executionId}. To follow it: batchwright status ${executionId} --wait`;
}
