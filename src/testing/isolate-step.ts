import { transitionNames } from '../jsl/checks/job-grammar.js';
import type { JobDocument } from '../jsl/job-document.js';
import { InvalidInputError } from '../model/errors/errors.js';
import { didYouMean } from '../model/errors/suggestion.js';
import type { XmlElement } from '../xml/read-xml.js';
import { writeXml } from '../xml/write-xml.js';

/** The XML of a job that has only this step, and the job's properties. Elements keep their lines, for errors. */
export function isolateStep({ root, file }: JobDocument, stepId: string): string {
  const steps = stepsIn(root);
  const step = steps.find(({ attributes }) => attributes.id?.trim() === stepId);
  if (!step) {
    const ids = steps.map(({ attributes }) => attributes.id ?? '');
    const advice = didYouMean(stepId, ids) || ` Its steps are ${ids.join(', ')}.`;
    throw new InvalidInputError('NO_SUCH_STEP', `${file} has no step "${stepId}".${advice}`);
  }
  const alone: XmlElement = {
    ...step,
    attributes: Object.fromEntries(Object.entries(step.attributes).filter(([name]) => name !== 'next')),
    children: step.children.filter(({ name }) => !transitionNames.includes(name)),
  };
  return writeXml({ ...root, children: [...root.children.filter(({ name }) => name === 'properties'), alone] });
}

function stepsIn(element: XmlElement): XmlElement[] {
  return element.name === 'step' ? [element] : element.children.flatMap(stepsIn);
}
