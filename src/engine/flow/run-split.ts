import type { Flow, Split } from '../../jsl/job.js';
import { RunningJob } from '../hosting/contexts.js';
import { exitStatusText } from '../execution/execution-scope.js';
import { faultAt } from '../execution/fault-at.js';
import { type FlowScope, isInterruption, type Outcome, type Terminated } from './flow-scope.js';

/**
 * Runs a split's flows concurrently, each to its end whatever the others do. When several end the job, a failure goes
 * before a stop, and a stop before an end.
 */
export async function runSplit(
  flow: FlowScope,
  split: Split,
  runBranch: (branch: FlowScope, flow: Flow) => Promise<Outcome>,
): Promise<Outcome> {
  if (split.flows.length === 0) {
    throw faultAt(flow.scope, split, 'NOTHING_TO_RUN', `split "${split.id}" has nothing to run. Add a <flow>.`);
  }
  const states = flow.job.shared.fork(split.flows.map(({ id }) => id));
  const outcomes = await Promise.all(
    split.flows.map(async (each, index) => {
      const job = new RunningJob(flow.scope.facts, flow.job.properties, flow.control, states[index]!);
      job.inherit(flow.job);
      const outcome = await runBranch({ ...flow, job }, each);
      if (outcome.kind === 'finished') return outcome;
      return { ...outcome, exitStatus: outcome.exitStatus ?? exitStatusText(job.exitStatus) ?? undefined };
    }),
  );
  flow.job.shared.join(states);
  const ends = outcomes.filter((outcome) => outcome.kind === 'terminated').sort((a, b) => severity(b) - severity(a));
  // An interrupted flow has yet to reach its end. The successor takes it there, and finds the others' ends again.
  const worst = ends.find((end) => isInterruption(flow, end)) ?? ends[0];
  const steps = outcomes.flatMap((outcome) => (outcome.kind === 'finished' ? outcome.steps : []));
  return worst ?? { kind: 'finished', exitStatus: 'COMPLETED', steps };
}

/** A flow that a command cut short goes before one that chose to stop, whose restart position would pass it by. */
function severity({ batchStatus, commanded }: Terminated): number {
  return { COMPLETED: 0, STOPPED: commanded ? 2 : 1, FAILED: 3 }[batchStatus];
}
