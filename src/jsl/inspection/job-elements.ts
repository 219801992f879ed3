import type { XmlElement } from '../../xml/read-xml.js';
import type { JobDocument } from '../job-document.js';
import { jobGrammar } from '../checks/job-grammar.js';
import type { ArtifactRef, ExecutionElement, Job, Step } from '../job.js';

/** The step with this id, at any depth. */
export function findStep(job: Job, id: string): Step | undefined {
  return stepsOf(job).find((step) => step.id === id);
}

/** Every step, at any depth, in the order of the file. */
export function stepsOf(job: Job): Step[] {
  return flatten(job.elements).filter((element) => element.kind === 'step');
}

/** Every artifact that the job names, but for refs that await a partition's properties. */
export function artifactRefsOf(job: Job): ArtifactRef[] {
  return artifactsAmong(job, flatten(job.elements));
}

/** The artifacts that a first execution cannot complete without: those before the job's first transition element. */
export function unavoidableRefsOf(job: Job): ArtifactRef[] {
  return artifactsAmong(job, unavoidableAmong(job.elements));
}

/** The names in a job's `<include>` and `<exclude>` elements that need no substitution. */
export function exceptionClassesOf({ root }: JobDocument): { name: string; line: number }[] {
  const within = ({ name, attributes, children, line }: XmlElement): { name: string; line: number }[] => {
    const written = name === 'include' || name === 'exclude' ? attributes.class?.trim() : undefined;
    return written && !written.includes('#{') ? [{ name: written, line }] : children.flatMap(within);
  };
  return within(root);
}

/** The refs of a job file that need no substitution, and so can be looked up before it starts. */
export function literalRefsOf(document: JobDocument): { ref: string; line: number }[] {
  return document.root.name === 'job' ? literalRefsIn(document.root) : [];
}

function artifactsAmong(job: Job, elements: readonly ExecutionElement[]): ArtifactRef[] {
  return [...job.listeners, ...elements.flatMap(ownArtifactsOf)].filter(
    (artifact): artifact is ArtifactRef => artifact !== undefined && artifact.ref !== '',
  );
}

function unavoidableAmong(elements: readonly ExecutionElement[]): ExecutionElement[] {
  const byId = new Map(elements.map((element) => [element.id, element]));
  const path = new Set<ExecutionElement>();
  let element = elements[0];
  while (element && element.kind !== 'decision' && !path.has(element) && !mayBranch(element)) {
    path.add(element);
    element = element.next ? byId.get(element.next) : undefined;
  }
  return [...path].flatMap((each) => {
    if (each.kind === 'flow') return unavoidableAmong(each.elements);
    return each.kind === 'split' ? each.flows.flatMap((flow) => unavoidableAmong(flow.elements)) : [each];
  });
}

/** A transition may pass a later element by, or go on after this one's failure. */
function mayBranch(element: ExecutionElement): boolean {
  return flatten([element]).some((each) => each.kind !== 'split' && each.transitions.length > 0);
}

function flatten(elements: readonly ExecutionElement[]): ExecutionElement[] {
  return elements.flatMap((element) => {
    if (element.kind === 'flow') return [element, ...flatten(element.elements)];
    return element.kind === 'split' ? [element, ...flatten(element.flows)] : [element];
  });
}

function ownArtifactsOf(element: ExecutionElement): (ArtifactRef | undefined)[] {
  if (element.kind === 'decision') return [element.decider];
  if (element.kind !== 'step') return [];
  const { listeners, batchlet, chunk, partition } = element;
  return [
    ...listeners,
    batchlet,
    ...(chunk ? [chunk.reader, chunk.processor, chunk.writer, chunk.checkpointAlgorithm] : []),
    ...(partition ? [partition.mapper, partition.collector, partition.analyzer, partition.reducer] : []),
  ];
}

function literalRefsIn({ name, attributes, children, line }: XmlElement): { ref: string; line: number }[] {
  const ref = jobGrammar.get(name)?.required?.includes('ref') ? attributes.ref?.trim() : undefined;
  const isCustom = attributes['checkpoint-policy']?.trim().toLowerCase() === 'custom';
  const used = children.filter((child) => child.name !== 'checkpoint-algorithm' || isCustom);
  return [...(ref && !ref.includes('#{') ? [{ ref, line }] : []), ...used.flatMap(literalRefsIn)];
}
