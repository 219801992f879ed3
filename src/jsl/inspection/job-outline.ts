import type { JobOutline, OutlineElement, OutlineParameter, OutlineTransition } from '../../model/jobs/job-outline.js';
import type { XmlElement } from '../../xml/read-xml.js';
import type { JobDocument } from '../job-document.js';
import { executionElementNames, transitionNames } from '../checks/job-grammar.js';
import { parameterUsesIn } from '../parameters/used-parameters.js';

/** The parameters and the shape of a job, for showing it. */
export function outlineOf({ id, root }: JobDocument): JobOutline {
  return { id, parameters: parametersOf(root), elements: elementsOf(root) };
}

function parametersOf(root: XmlElement): OutlineParameter[] {
  const defaults = new Map<string, string | null>();
  for (const { name, fallback } of parameterUsesIn(root)) defaults.set(name, defaults.get(name) ?? fallback ?? null);
  return [...defaults].map(([name, written]) => ({ name, default: written }));
}

function elementsOf(container: XmlElement): OutlineElement[] {
  return childrenOf(container, executionElementNames).map((element) => {
    const [work] = childrenOf(element, ['chunk', 'batchlet']);
    const artifacts = work?.name === 'chunk' ? childrenOf(work, ['reader', 'processor', 'writer']) : [work ?? element];
    return {
      kind: element.name as OutlineElement['kind'],
      id: element.attributes.id?.trim() ?? '',
      ...ifWritten('next', element.attributes.next),
      ...(work && { type: work.name as OutlineElement['type'] }),
      ...(element.name === 'step' && { partitioned: childrenOf(element, ['partition']).length > 0 }),
      refs: artifacts.flatMap(({ attributes }) => attributes.ref?.trim() ?? []),
      transitions: childrenOf(element, transitionNames).map(transitionOf),
      children: elementsOf(element),
    };
  });
}

function transitionOf({ name, attributes }: XmlElement): OutlineTransition {
  return {
    kind: name as OutlineTransition['kind'],
    on: attributes.on ?? '',
    ...ifWritten('to', attributes.to),
    ...ifWritten('exitStatus', attributes['exit-status']),
    ...ifWritten('restart', attributes.restart),
  };
}

function childrenOf({ children }: XmlElement, names: readonly string[]): XmlElement[] {
  return children.filter(({ name }) => names.includes(name));
}

function ifWritten(key: string, value: string | undefined): Record<string, string> {
  return value?.trim() ? { [key]: value.trim() } : {};
}
