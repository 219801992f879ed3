import { quote } from '../../jsl/findings.js';
import { literal } from '../../jsl/substitution/template.js';
import type { XmlElement } from '../../xml/read-xml.js';
import { type PlannedElement, planOf, useTheResult } from '../job-plan.js';
import { type Attributes, type JobTranslator, type Options } from './job-translator.js';
import { fieldsOfStep, StepTranslator } from './translate-step.js';

const endings = ['end', 'fail', 'stop'];

/** The elements of a job or flow as XML, each leading to the one after it unless it says otherwise. */
export function translateElements(translator: JobTranslator, elements: readonly PlannedElement[]): XmlElement[] {
  return elements.map((element, at) => {
    translator.moveTo(element.site);
    const { kind, id } = element;
    const subject = `${kind === 'batchlet' || kind === 'chunk' ? 'step' : kind} ${quote(String(id))}`;
    const options = translator.options(element.options, subject, fieldsOf(kind));
    const name = translator.text(id, `the name of ${subject}`) ?? `${kind}-${translator.line}`;
    const following = elements[at + 1]?.id;
    const inOrder = typeof following === 'string' && options.next === undefined ? literal(following) : undefined;
    const next =
      options.next === undefined || options.next === null
        ? inOrder
        : translator.text(options.next, `next of ${subject}`);
    const on = translator.options(options.on, `on of ${subject}`);
    // A decision has no `next` attribute.
    const isLastResort = kind === 'decision' && next !== undefined && !Object.hasOwn(on, '*');
    const transitions = [
      ...Object.entries(on).flatMap(([status, way]) => transitionOf(translator, status, way, subject) ?? []),
      ...(isLastResort ? [translator.element('next', { on: '*', to: next })] : []),
    ];
    const { line } = translator;
    const body = bodyOf(translator, element, options);
    const attributes: Attributes = { id: name, ...body.attributes, next: kind === 'decision' ? undefined : next };
    return { ...translator.element(body.name, attributes, [...body.children, ...transitions]), line };
  });
}

function fieldsOf(kind: PlannedElement['kind']): string[] {
  if (kind === 'batchlet' || kind === 'chunk') return fieldsOfStep(kind);
  return kind === 'split' ? ['next'] : ['next', 'on'];
}

function bodyOf(translator: JobTranslator, element: PlannedElement, options: Options): XmlElement {
  const { kind, work } = element;
  const id = String(element.id);
  if (kind === 'decision') return translator.artifact('decision', `${id}:decider`, work);
  if (kind === 'flow') return flowOf(translator, id, work);
  if (kind === 'split') {
    const flows = (work as [string, unknown][]).map(([name, built]) => flowOf(translator, name, built));
    return translator.element('split', {}, flows);
  }
  const step = new StepTranslator(translator, id, options);
  return step.step(kind === 'chunk' ? step.chunk() : step.batchlet(work));
}

function flowOf(translator: JobTranslator, id: string, built: unknown): XmlElement {
  const flow = translator.element('flow', { id: literal(id) });
  const { elements = [], added } = planOf(built) ?? {};
  if (elements.length === 0) {
    translator.refuse(
      `flow ${quote(id)} has no step. Its function must return them, as in (flow) => flow.batchlet(…).`,
    );
  } else if (added && added.count > elements.length) {
    translator.refuse(`steps were added to flow ${quote(id)}, but are no part of it. ${useTheResult}`);
  }
  return { ...flow, children: translateElements(translator, elements) };
}

function transitionOf(translator: JobTranslator, status: string, way: unknown, owner: string): XmlElement | undefined {
  const subject = `the transition on ${quote(status)} of ${owner}`;
  const on = literal(status);
  if (typeof way === 'string') return translator.element('next', { on, to: literal(way) });
  const [kind, ...others] = endings.filter((ending) => (way as Options | null | undefined)?.[ending] !== undefined);
  if (kind === undefined || others.length > 0) {
    translator.refuse(`${subject} must be a step's name, or one of { end: true }, { fail: true } and { stop: true }.`);
    return undefined;
  }
  const { [kind]: exitStatus, restart } = translator.options(
    way,
    subject,
    kind === 'stop' ? [kind, 'restart'] : [kind],
  );
  return translator.element(kind, {
    on,
    'exit-status': exitStatus === true ? undefined : translator.text(exitStatus, `the exit status in ${subject}`),
    restart: kind === 'stop' && restart !== undefined ? translator.text(restart, `restart in ${subject}`) : undefined,
  });
}
