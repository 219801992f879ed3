import type { ExecutionElement, Transition } from '../../jsl/job.js';
import { matchesExitStatus } from '../../jsl/wildcard.js';
import { toError } from '../../model/errors/stored-error.js';
import { faultAt } from '../execution/fault-at.js';
import {
  failed,
  type Finished,
  type FlowScope,
  type Outcome,
  stoppedByCommand,
  type Terminated,
} from './flow-scope.js';
import { runDecision } from './run-decision.js';
import { runSplit } from './run-split.js';
import { runStep } from '../step/run-step.js';

/** A job or a flow: elements that transition only among themselves. */
interface Container {
  readonly id: string;
  readonly line: number;
  readonly elements: readonly ExecutionElement[];
}

/** Runs elements from the first, or from `startAt`, until one has nowhere to go or ends the job. It never throws. */
export async function runElements(
  flow: FlowScope,
  container: Container,
  stepsBefore: readonly number[],
  startAt?: string,
): Promise<Outcome> {
  try {
    let element = elementOf(flow, container, startAt);
    for (let steps = stepsBefore; ;) {
      if (flow.scope.crash) return failed(flow.scope.crash);
      if (flow.control.ending) return stoppedByCommand;
      const outcome = await runElement(flow, element, steps);
      if (outcome.kind === 'terminated') return outcome;
      const next = transitionOf(element, outcome);
      if (typeof next !== 'string') return next;
      element = elementOf(flow, container, next);
      steps = outcome.steps;
    }
  } catch (error) {
    return failed(toError(error));
  }
}

function runElement(flow: FlowScope, element: ExecutionElement, steps: readonly number[]): Promise<Outcome> {
  if (flow.visited.has(element.id)) {
    const message = `${element.kind} "${element.id}" was reached a second time. A job may not loop: change the transition that leads back.`;
    throw faultAt(flow.scope, element, 'LOOP', message);
  }
  flow.visited.add(element.id);
  switch (element.kind) {
    case 'step':
      return runStep(flow, element);
    case 'decision':
      return runDecision(flow, element, steps);
    case 'flow':
      return runElements(flow, element, steps);
    case 'split':
      return runSplit(flow, element, (branch, each) => runElements(branch, { ...element, elements: [each] }, steps));
  }
}

/** Section 8.9.2: a matching transition element, else a failure, else the `next` attribute, else the end. */
function transitionOf(element: ExecutionElement, outcome: Finished): string | Outcome {
  const transitions = element.kind === 'split' ? [] : element.transitions;
  const match = transitions.find(({ on }) => matchesExitStatus(on, outcome.exitStatus));
  if (match) return match.kind === 'next' ? match.to : terminationBy(match, outcome.error);
  if (outcome.error) return failed(outcome.error);
  return (element.kind === 'decision' ? undefined : element.next) ?? outcome;
}

function terminationBy(transition: Exclude<Transition, { kind: 'next' }>, error: Error | undefined): Terminated {
  const ended = { kind: 'terminated', exitStatus: transition.exitStatus } as const;
  if (transition.kind === 'stop') return { ...ended, batchStatus: 'STOPPED', restartPosition: transition.restart };
  return transition.kind === 'end'
    ? { ...ended, batchStatus: 'COMPLETED' }
    : { ...ended, batchStatus: 'FAILED', error };
}

function elementOf(flow: FlowScope, container: Container, id: string | undefined): ExecutionElement {
  const element = id === undefined ? container.elements[0] : container.elements.find((each) => each.id === id);
  if (element) return element;
  throw id === undefined
    ? faultAt(flow.scope, container, 'NOTHING_TO_RUN', `"${container.id}" has nothing to run. Add a <step>.`)
    : faultAt(
        flow.scope,
        container,
        'NO_SUCH_ELEMENT',
        `"${container.id}" has no element "${id}" of its own to go on at.`,
      );
}
