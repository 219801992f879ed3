import type { Batchlet } from '../../artifacts/interfaces/step-artifacts.js';
import type { ArtifactRef } from '../../jsl/job.js';
import type { EndStatus } from '../../model/executions/batch-status.js';
import { codeOf } from '../../model/errors/errors.js';
import { toError } from '../../model/errors/stored-error.js';
import { sqlStates } from '../../model/sql/sql-states.js';
import { isStopping } from '../../repository/executions/step-executions.js';
import { exitStatusText } from '../execution/execution-scope.js';
import type { StepRun } from './step-run.js';

/** A batchlet that ran this long may have kept the event loop, and so the news of a stop, from its process. */
const longEnoughToMissStop = 50;

/** Runs a batchlet, and passes a stop on to it. */
export async function runBatchlet(run: StepRun, ref: ArtifactRef): Promise<EndStatus> {
  const { control, context } = run;
  const batchlet = await run.host.create<Batchlet>(ref, 'process');
  if (run.earlier.exist) await run.recountSetAside();
  if (control.stopping) return 'STOPPED';

  const began = Date.now();
  let stopped: Promise<void> | undefined;
  const unlisten = control.listen(() => {
    if (control.stopping) stopped ??= stop(run, batchlet);
  });
  try {
    const returned = await batchlet.process();
    // A status that an artifact set on the context stands, as StepContext.setExitStatus says.
    context.exitStatus ??= exitStatusText(returned);
  } catch (error) {
    if (!control.isAnswerToStop(error) && !(control.stopping && isAbort(error))) throw error;
  } finally {
    unlisten();
    await stopped;
  }
  if (!control.stopping && Date.now() - began >= longEnoughToMissStop) await askForStop(run);
  return control.stopping ? 'STOPPED' : 'COMPLETED';
}

async function askForStop({ scope, ownership, control }: StepRun): Promise<void> {
  const isAsked = await scope.persistently(() => isStopping(scope.services.store, ownership));
  if (isAsked) control.send({ kind: 'stop', reason: 'user' });
}

async function stop(run: StepRun, batchlet: Batchlet): Promise<void> {
  // Lets a batchlet that has stopped its own execution run on to its next await first.
  await Promise.resolve();
  const cancelled = run.database.cancelStatements().catch((error) => run.warn(toError(error)));
  try {
    await batchlet.stop?.();
  } catch (error) {
    run.fail(toError(error));
  }
  await cancelled;
}

/** Whether an error is only how the stop reached the batchlet: its signal, or the cancelling of its statement. */
function isAbort(error: unknown): boolean {
  const { name, cause } = toError(error);
  return name === 'AbortError' || [error, cause].some((each) => codeOf(each) === sqlStates.queryCanceled);
}
