import type { Decider } from '../../artifacts/interfaces/step-artifacts.js';
import type { Decision } from '../../jsl/job.js';
import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import { stepsById } from '../../repository/executions/step-views.js';
import { ArtifactHost } from '../hosting/artifact-host.js';
import { exitStatusText } from '../execution/execution-scope.js';
import { faultAt } from '../execution/fault-at.js';
import type { Finished, FlowScope } from './flow-scope.js';
import { keepChanges } from '../job-state/between-steps.js';
import { keepJobExitStatus, recallJobExitStatus } from './job-exit-status.js';

/** Runs a decider on the steps before it. Its answer is the job's exit status from here on. */
export async function runDecision(flow: FlowScope, decision: Decision, steps: readonly number[]): Promise<Finished> {
  const { scope, job } = flow;
  if (steps.length === 0) {
    const message = `decision "${decision.id}" has no step before it to decide on. Put a step first.`;
    throw faultAt(scope, decision, 'DECISION_FIRST', message);
  }
  // What it went by may have changed since, not least through the steps that it led to.
  const decided = await recallJobExitStatus(flow, decision.id);
  if (decided !== undefined) {
    job.shared.replay(decision.id);
    return { kind: 'finished', exitStatus: decided, steps };
  }
  const restore = (stored: StoredValue): string => {
    const exitStatus = scope.restoreExitStatus(stored);
    // Its secret may be an earlier execution's, which this one would not mask if the decider passed it on.
    if (scope.redactor.maskSecrets(exitStatus) === exitStatus) scope.redactor.addNamedValue('', exitStatus, true);
    return exitStatus;
  };
  const executions = await scope.persistently(() => stepsById(scope.services.store, steps, restore));
  const decider = await new ArtifactHost(scope, job, flow.database, flow.control).create<Decider>(
    decision.decider,
    'decide',
  );
  const exitStatus = exitStatusText(await decider.decide(executions));
  if (exitStatus === null) {
    const message = `the decider of "${decision.id}" returned no exit status. Return a string from decide().`;
    throw faultAt(scope, decision, 'DECISION_WITHOUT_STATUS', message);
  }
  job.exitStatus = exitStatus;
  await keepChanges(flow, decision.id, exitStatus);
  await keepJobExitStatus(flow, decision.id);
  return { kind: 'finished', exitStatus, steps };
}
