import type { ElementReader } from './element-reader.js';
import { executionElementNames, transitionNames } from '../checks/job-grammar.js';
import type { JobGraph } from '../checks/job-graph.js';
import type { Decision, ExecutionElement, Flow, Properties, Split, Step, StepSettings, Transition } from '../job.js';
import { readChunk } from './read-chunk.js';
import { readPartition } from './read-partition.js';
import { readStepSettings } from './read-settings.js';
import { trueOrFalse, wholeNumber } from './value-types.js';

/** What the execution elements of one job share while they are read. */
export interface JobSurroundings {
  readonly graph: JobGraph;
  readonly stepSettings: StepSettings;
  readonly partition?: { readonly stepId: string; readonly properties: Properties };
}

/** Reads the steps, flows, splits and decisions of a job or flow. */
export function readElements(container: ElementReader, job: JobSurroundings): ExecutionElement[] {
  return container.children(...executionElementNames).map((reader) => {
    const id = job.graph.addElement(reader, container);
    if (reader.element.name === 'step') return readStep(reader, id, job);
    if (reader.element.name === 'flow') return readFlow(reader, id, job);
    if (reader.element.name === 'split') return readSplit(reader, id, job);
    return readDecision(reader, id, job);
  });
}

function readStep(step: ElementReader, id: string, job: JobSurroundings): Step {
  const inside = step.withProperties();
  const plan = job.partition?.stepId === id ? job.partition.properties : 'deferred';
  const working = step.child('partition') ? step.withProperties(plan) : inside;
  const chunk = working.child('chunk');
  const settings = readStepSettings(working, job.stepSettings);
  return {
    kind: 'step',
    id,
    line: step.line,
    next: readNext(step, job),
    startLimit: step.typed('start-limit', wholeNumber(0)) ?? 0,
    allowStartIfComplete: step.typed('allow-start-if-complete', trueOrFalse) ?? false,
    properties: working.scope.toProperties(),
    settings,
    listeners: working.listeners(),
    batchlet: working.child('batchlet')?.artifact(),
    chunk: chunk && readChunk(chunk, settings),
    // A partition is given its own properties. To read all the others' too would cost the square of their number.
    partition: readPartition(inside, working, () => job.partition === undefined),
    transitions: readTransitions(inside, job),
  };
}

function readFlow(flow: ElementReader, id: string, job: JobSurroundings): Flow {
  return {
    kind: 'flow',
    id,
    line: flow.line,
    next: readNext(flow, job),
    elements: readElements(flow, job),
    transitions: readTransitions(flow, job),
  };
}

function readSplit(split: ElementReader, id: string, job: JobSurroundings): Split {
  const flows = split.children('flow').map((flow) => readFlow(flow, job.graph.addElement(flow, split), job));
  return { kind: 'split', id, line: split.line, next: readNext(split, job), flows };
}

function readDecision(decision: ElementReader, id: string, job: JobSurroundings): Decision {
  const transitions = readTransitions(decision.withProperties(), job);
  return { kind: 'decision', id, line: decision.line, decider: decision.artifact(), transitions };
}

function readNext(element: ElementReader, { graph }: JobSurroundings): string | undefined {
  return graph.addEdge('next', element, element.name('next'));
}

function readTransitions(owner: ElementReader, { graph }: JobSurroundings): Transition[] {
  return owner.children(...transitionNames).map((transition) => {
    const kind = transition.element.name as Transition['kind'];
    const pattern = transition.value('on');
    const common = { on: pattern && !pattern.deferred ? pattern.text : '', line: transition.line };
    if (kind === 'next') {
      return { kind, ...common, to: graph.addEdge('next', owner, transition.requiredName('to')) ?? '' };
    }
    const exitStatus = transition.value('exit-status')?.text || undefined;
    if (kind !== 'stop') return { kind, ...common, exitStatus };
    return { kind, ...common, exitStatus, restart: graph.addEdge('restart', owner, transition.name('restart')) };
  });
}
