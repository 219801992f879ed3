import type { JobExecution, Runtime } from '../index.js';
import { runInForeground } from './run-in-foreground.js';
import type { Session } from './session.js';
import { warnIfNoWorker } from './warn-if-no-worker.js';

/** Runs the execution that `create` makes, or leaves it to a worker, and prints it. Gives nothing if it was cut off. */
export async function launch(
  session: Session,
  foreground: boolean,
  create: (runtime: Runtime) => Promise<number>,
): Promise<JobExecution | void> {
  const runtime = await session.connect(foreground ? 'foreground' : 'client');
  if (foreground) return runInForeground(session, runtime, () => create(runtime));
  const execution = await runtime.operator.getJobExecution(await create(runtime));
  session.output.result(execution, () => String(execution.executionId));
  if (execution.batchStatus === 'STARTING') {
    await warnIfNoWorker(runtime, session.output, `execution ${execution.executionId} waits`, execution.jobXmlName);
  }
  return execution;
}
