// Says with defineJob what a test's XML says, so that one table of jobs and expectations runs in both forms.
import { defineJob } from 'batchwright';
import { readXml, type XmlElement } from '../../src/xml/read-xml.js';
import type { Artifacts } from '../support/runtime.js';

const substitution = /^#\{(jobParameters|partitionPlan)\['(\w+)'\]\}(?:\?:(.*);)?$/;
const childOf = (element: XmlElement | undefined, name: string) => element?.children.find((each) => each.name === name);
const childrenOf = (element: XmlElement | undefined, ...names: string[]) =>
  element?.children.filter(({ name }) => names.includes(name)) ?? [];
const pairsOf = (properties: XmlElement | undefined) =>
  childrenOf(properties, 'property').map(({ attributes }) => [attributes.name, attributes.value]);

function setting(text: string | undefined) {
  if (text === undefined) return undefined;
  const [, source, name, fallback] = substitution.exec(text) ?? [];
  if (!source) return JSON.parse(text);
  return { [source === 'jobParameters' ? 'parameter' : source]: name, default: fallback && JSON.parse(fallback) };
}

function valueIn({ parameters, partitionPlan }, text: string) {
  const [, source, name] = substitution.exec(text) ?? [];
  if (!source) return text;
  return source === 'jobParameters' ? (parameters[name] ?? '') : partitionPlan(name, '');
}

function routing(element: XmlElement) {
  const on = childrenOf(element, 'next', 'end', 'fail', 'stop').map(({ name, attributes }) => {
    const { on, to, restart, 'exit-status': status = true } = attributes;
    return [on, to ?? { [name]: status, ...(restart && { restart }) }];
  });
  return { next: element.attributes.next ?? null, on: Object.fromEntries(on) };
}

export function typedForm(xml: string, artifacts: Artifacts) {
  /** A function of the context, which gives the test's artifact the properties that the XML would. */
  const maker = (element: XmlElement | undefined) =>
    element &&
    ((context) => {
      const pairs = pairsOf(childOf(element, 'properties')).map(([name, text]) => [name, valueIn(context, text)]);
      return artifacts[element.attributes.ref]({ ...context, properties: Object.fromEntries(pairs) });
    });
  const listenersOf = (element: XmlElement) => childrenOf(childOf(element, 'listeners'), 'listener').map(maker);

  function partitionOf(partition: XmlElement | undefined) {
    if (!partition) return undefined;
    const [mapper, collector, analyzer, reducer] = ['mapper', 'collector', 'analyzer', 'reducer'].map((name) =>
      maker(childOf(partition, name)),
    );
    const plan = childOf(partition, 'plan');
    const partitions = setting(plan?.attributes.partitions ?? '1');
    const lists = childrenOf(plan, 'properties').map((list) => Object.fromEntries(pairsOf(list)));
    const own =
      lists.length > 0 ? { plan: Array.from({ length: partitions }, (_, n) => lists[n] ?? {}) } : { partitions };
    return { ...(mapper ? { mapper } : own), threads: setting(plan?.attributes.threads), collector, analyzer, reducer };
  }

  function addStep(job, step: XmlElement) {
    const { id, 'start-limit': limit, 'allow-start-if-complete': again } = step.attributes;
    const options = {
      ...routing(step),
      startLimit: setting(limit),
      allowStartIfComplete: setting(again),
      listeners: listenersOf(step),
      partition: partitionOf(childOf(step, 'partition')),
    };
    const chunk = childOf(step, 'chunk');
    if (!chunk) return job.batchlet(id, maker(childOf(step, 'batchlet')), options);
    const [reader, writer] = ['reader', 'writer'].map((name) => maker(childOf(chunk, name)));
    return job.chunk(id, { ...options, reader, writer, itemCount: setting(chunk.attributes['item-count']) });
  }

  function add(job, element: XmlElement) {
    const { id, next = null } = element.attributes;
    if (element.name === 'step') return addStep(job, element);
    if (element.name === 'flow') return job.flow(id, elementsOf(element), routing(element));
    if (element.name === 'decision') {
      return job.decision(id, (steps, context) => maker(element)(context).decide(steps), routing(element));
    }
    const flows = childrenOf(element, 'flow').map((flow) => [flow.attributes.id, elementsOf(flow)]);
    return job.split(id, Object.fromEntries(flows), { next });
  }
  const elementsOf = (container: XmlElement) => (job) =>
    childrenOf(container, 'step', 'flow', 'split', 'decision').reduce(add, job);

  const root = readXml(xml, 'job.xml');
  return elementsOf(root)(
    defineJob({ restartable: setting(root.attributes.restartable), listeners: listenersOf(root) }),
  );
}
