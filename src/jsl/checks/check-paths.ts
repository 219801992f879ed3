import { type Findings, quote } from '../findings.js';
import type { ExecutionElement, Job, Transition } from '../job.js';

/**
 * Checks where execution can go in a job. `isSettled` says that no id or target awaits substitution; otherwise
 * nothing is known of loops or of what can be reached.
 */
export function checkPaths(job: Job, isSettled: boolean, findings: Findings): void {
  const [first] = job.elements;
  if (first?.kind === 'decision') {
    const message = `the job starts with decision ${quote(first.id)}, but a decision must follow a step, flow or split. Put one of those first.`;
    findings.refuse(first.line, 'JSL_DECISION_FIRST', message, '8.5');
  }
  if (first === undefined) findings.warn(job.line, 'JSL_EMPTY', 'the job has nothing to run. Add a <step>.', '8.2');

  const sequences = sequencesOf(job.elements);
  const elements = sequences.flat();
  for (const element of elements) checkElement(element, findings);
  if (!isSettled) return;

  const restarts = elements.flatMap(transitionsOf).flatMap((way) => (way.kind === 'stop' && way.restart) || []);
  for (const sequence of sequences) {
    const byId = new Map(sequence.map((element) => [element.id, element]));
    checkLoops(byId, findings);
    checkReach(byId, sequence === job.elements ? restarts : [], findings);
  }
}

/** The lists whose elements may lead to each other. Each flow of a split is a list by itself. */
function sequencesOf(elements: readonly ExecutionElement[]): (readonly ExecutionElement[])[] {
  const nested = elements.flatMap((element) => {
    if (element.kind === 'split') return element.flows.flatMap((flow) => sequencesOf([flow]));
    return element.kind === 'flow' ? sequencesOf(element.elements) : [];
  });
  return [elements, ...nested];
}

function checkElement(element: ExecutionElement, findings: Findings): void {
  const warn = (code: string, fault: string, section: string): void =>
    findings.warn(element.line, code, `${element.kind} ${quote(element.id)} ${fault}`, section);

  if (element.kind === 'step' && !element.batchlet && !element.chunk) {
    warn('JSL_EMPTY', 'has no work, and fails the job when it is reached. Add a <batchlet> or a <chunk>.', '8.2');
  } else if (element.kind === 'split' && element.flows.length === 0) {
    warn('JSL_EMPTY', 'has nothing to run. Add a <flow>.', '8.4');
  } else if (element.kind === 'flow' && element.elements.length === 0) {
    warn('JSL_EMPTY', 'has nothing to run. Add a <step>.', '8.3');
  } else if (element.kind === 'flow' && element.elements[0]?.kind === 'decision') {
    warn('JSL_DECISION_FIRST', 'starts with a decision, which must follow a step, flow or split. Move it.', '8.5');
  }

  const transitions = transitionsOf(element);
  const catchAll = transitions.findIndex(({ on }) => on === '*');
  const shadowed = catchAll < 0 ? undefined : transitions[catchAll + 1];
  if (shadowed !== undefined) {
    const message = `this <${shadowed.kind}> is never taken, because an earlier on="*" matches first. Move it up.`;
    findings.warn(shadowed.line, 'JSL_IGNORED', message, '8.9.1');
  }
}

/** Finds the loops that no exit status can leave. Any other loop may never be taken. */
function checkLoops(byId: ReadonlyMap<string, ExecutionElement>, findings: Findings): void {
  const visited = new Set<ExecutionElement>();
  for (const start of byId.values()) {
    const path: ExecutionElement[] = [];
    let element: ExecutionElement | undefined = start;
    for (; element && !visited.has(element); element = byId.get(onlySuccessorOf(element) ?? '')) {
      visited.add(element);
      path.push(element);
    }
    if (element === undefined || !path.includes(element)) continue;
    const loop = [...path.slice(path.indexOf(element)), element].map(({ id }) => id).join(' → ');
    const message = `${quote(loop)} is a loop, and the job fails when it comes round. Remove one of its transitions.`;
    findings.warn(element.line, 'JSL_LOOP', message, '8.9.3');
  }
}

function checkReach(byId: ReadonlyMap<string, ExecutionElement>, entries: string[], findings: Findings): void {
  const [first = ''] = byId.keys();
  const reached = new Set([first, ...entries]);
  for (const id of reached) {
    const element = byId.get(id);
    if (element === undefined) continue;
    if (element.kind !== 'decision' && element.next) reached.add(element.next);
    for (const transition of transitionsOf(element)) if (transition.kind === 'next') reached.add(transition.to);
  }
  for (const { kind, id, line } of byId.values()) {
    if (reached.has(id)) continue;
    const message = `${kind} ${quote(id)} never runs: order in the file leads nowhere by itself. Add next=${quote(id)} to the element before it.`;
    findings.warn(line, 'JSL_UNREACHABLE', message, '8.2.5');
  }
}

function onlySuccessorOf(element: ExecutionElement): string | undefined {
  const [first] = transitionsOf(element);
  if (first === undefined) return element.kind === 'decision' ? undefined : element.next;
  return first.kind === 'next' && first.on === '*' ? first.to : undefined;
}

function transitionsOf(element: ExecutionElement): readonly Transition[] {
  return element.kind === 'split' ? [] : element.transitions;
}
