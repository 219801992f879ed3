/** What an element of the Job Specification Language may hold. */
export interface ElementRule {
  /** The section of the specification that defines it. */
  readonly section: string;
  readonly required?: readonly string[];
  readonly optional?: readonly string[];
  /** In the order that the schema asks for. */
  readonly children?: readonly ChildRule[];
}

/** A place for a child. Several names are alternatives. */
export interface ChildRule {
  readonly names: readonly string[];
  readonly count: 'one' | 'optional' | 'any';
}

export const jslNamespaces: readonly string[] = [
  'https://jakarta.ee/xml/ns/jakartaee',
  'http://xmlns.jcp.org/xml/ns/javaee',
];
export const executionElementNames: readonly string[] = ['step', 'flow', 'split', 'decision'];
export const transitionNames: readonly string[] = ['next', 'end', 'fail', 'stop'];

const one = (...names: string[]): ChildRule => ({ names, count: 'one' });
const optional = (...names: string[]): ChildRule => ({ names, count: 'optional' });
const any = (...names: string[]): ChildRule => ({ names, count: 'any' });

const properties = optional('properties');
const listeners = optional('listeners');
const executionElements = any(...executionElementNames);
const transitions = any(...transitionNames);
const artifact = (section: string): ElementRule => ({ section, required: ['ref'], children: [properties] });
const exceptionClasses = (section: string): ElementRule => ({ section, children: [any('include'), any('exclude')] });

/** The rule of each element, by its name. */
export const jobGrammar: ReadonlyMap<string, ElementRule> = new Map(
  Object.entries<ElementRule>({
    job: {
      section: '8.1',
      required: ['id'],
      optional: ['version', 'restartable'],
      children: [properties, listeners, executionElements],
    },
    properties: { section: '8.1.3', optional: ['partition'], children: [any('property')] },
    property: { section: '8.1.3', required: ['name', 'value'] },
    listeners: { section: '8.1.1', children: [any('listener')] },
    listener: artifact('8.1.1'),
    step: {
      section: '8.2',
      required: ['id'],
      optional: ['next', 'start-limit', 'allow-start-if-complete'],
      children: [properties, listeners, optional('batchlet', 'chunk'), optional('partition'), transitions],
    },
    chunk: {
      section: '8.2.1',
      optional: ['checkpoint-policy', 'item-count', 'time-limit', 'skip-limit', 'retry-limit'],
      children: [
        one('reader'),
        optional('processor'),
        one('writer'),
        optional('checkpoint-algorithm'),
        optional('skippable-exception-classes'),
        optional('retryable-exception-classes'),
        optional('no-rollback-exception-classes'),
      ],
    },
    reader: artifact('8.2.1.1'),
    processor: artifact('8.2.1.2'),
    writer: artifact('8.2.1.3'),
    'skippable-exception-classes': exceptionClasses('8.2.1.4.1'),
    'retryable-exception-classes': exceptionClasses('8.2.1.4.2'),
    'no-rollback-exception-classes': exceptionClasses('8.2.1.4.5'),
    include: { section: '8.2.1.4', required: ['class'] },
    exclude: { section: '8.2.1.4', required: ['class'] },
    'checkpoint-algorithm': artifact('8.2.1.5'),
    batchlet: artifact('8.2.2'),
    partition: {
      section: '8.2.6',
      children: [optional('mapper', 'plan'), optional('collector'), optional('analyzer'), optional('reducer')],
    },
    plan: { section: '8.2.6.1', optional: ['partitions', 'threads'], children: [any('properties')] },
    mapper: artifact('8.2.6.3'),
    reducer: artifact('8.2.6.4'),
    collector: artifact('8.2.6.5'),
    analyzer: artifact('8.2.6.6'),
    flow: { section: '8.3', required: ['id'], optional: ['next'], children: [executionElements, transitions] },
    split: { section: '8.4', required: ['id'], optional: ['next'], children: [any('flow')] },
    decision: { section: '8.5', required: ['id', 'ref'], children: [properties, transitions] },
    next: { section: '8.6.1', required: ['on', 'to'] },
    fail: { section: '8.6.2', required: ['on'], optional: ['exit-status'] },
    end: { section: '8.6.3', required: ['on'], optional: ['exit-status'] },
    stop: { section: '8.6.4', required: ['on'], optional: ['exit-status', 'restart'] },
  }),
);
