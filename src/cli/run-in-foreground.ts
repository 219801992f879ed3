import { type JobExecution, JobExecutionNotRunningError, type Runtime } from '../index.js';
import { BatchRuntimeError, messageOf } from '../model/errors/errors.js';
import { exitCodeOf, exitCodes } from './exit-codes.js';
import { followExecution, printOutcome } from './follow-execution.js';
import { ProgressDisplay } from './progress-display.js';
import { reportError } from './report-error.js';
import type { Session } from './session.js';
import { onInterrupt } from './signals.js';
import { printable } from './terminal/printable.js';
import { watchTerminal } from './watch-terminal.js';

/** Runs the execution that `launch` creates, to its end. The first interrupt stops it, and the second cuts it off. */
export async function runInForeground(
  session: Session,
  runtime: Runtime,
  launch: () => Promise<number>,
): Promise<JobExecution | void> {
  const { output } = session;
  const display = new ProgressDisplay(runtime, output);
  runtime.events.on('jobStarted', ({ executionId, jobName }) =>
    output.note(printable(`Execution ${executionId} of ${jobName} started.`)),
  );

  const stop = async (): Promise<void> => {
    output.note('Stopping. Press Ctrl-C again to force it.');
    // A launch that was refused is reported below.
    const id = await launched.catch(() => undefined);
    if (id === undefined) return;
    await runtime.operator.stop(id, { by: session.by }).catch((error: unknown) => {
      if (!(error instanceof JobExecutionNotRunningError)) output.warn(`could not stop it: ${messageOf(error)}`);
    });
  };
  let isForced = false;
  let force!: () => void;
  const forced = new Promise<void>((resolve) => {
    force = resolve;
  }).then(async () => {
    isForced = true;
    await session.forceClose();
  });
  onInterrupt(() => void stop(), force);
  watchTerminal();

  const launched = launch();
  const ended = launched.then((id) => followExecution(runtime, id, output, display));
  const execution = await Promise.race([
    ended.catch((error: Error) => (isForced ? forced : Promise.reject(error))),
    forced,
  ]);
  display.stop();
  session.exitCode = execution ? exitCodeOf(execution.batchStatus) : exitCodes.failed;
  if (execution) {
    printOutcome(execution, output);
    return execution;
  }
  reportError(
    new BatchRuntimeError('FORCED_SHUTDOWN', 'The run was cut off. "batchwright status" shows where it stands.'),
    session,
  );
}
