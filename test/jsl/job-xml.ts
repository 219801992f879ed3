import { parseJob } from '../../src/jsl/job-document.js';
import type { Job } from '../../src/jsl/job.js';
import { resolveJob, type SubstitutionScope } from '../../src/jsl/resolve-job.js';

export const work = '<batchlet ref="Work"/>';
export const readerAndWriter = '<reader ref="R"/><writer ref="W"/>';

/** A job whose nth piece of content is on line n + 1. */
export const job = (...lines: string[]): string => `<job id="j">\n${lines.join('\n')}\n</job>`;

export const step = (id: string, attributes = '', transitions = ''): string =>
  `<step id="${id}" ${attributes}>${work}${transitions}</step>`;

export const chunkStep = (attributes: string, more = ''): string =>
  `<step id="s"><chunk ${attributes}>${readerAndWriter}${more}</chunk></step>`;

export const properties = (values: Record<string, string>, attributes = ''): string =>
  `<properties ${attributes}>${Object.entries(values)
    .map(([name, value]) => `<property name="${name}" value="${value}"/>`)
    .join('')}</properties>`;

export const parameter = (name: string): string => `#{jobParameters['${name}']}`;
export const property = (name: string): string => `#{jobProperties['${name}']}`;
export const planned = (name: string): string => `#{partitionPlan['${name}']}`;

export function resolve(xml: string, parameters = {}, more: Partial<SubstitutionScope> = {}): Job {
  return resolveJob(parseJob(xml, 'j.xml'), { parameters, systemProperty: () => undefined, ...more });
}

/** A job that uses every element. */
export const wholeJob = job(
  properties({ size: `${parameter('size')}?:50;`, 'batchwright.timeout': '1h' }),
  '<listeners><listener ref="JobListener"/></listeners>',
  '<step id="load" start-limit="3" allow-start-if-complete="true" next="fan">',
  '<listeners><listener ref="StepListener"/></listeners>',
  `<chunk checkpoint-policy="custom" skip-limit="${property('size')}" retry-limit="2">`,
  `<reader ref="R">${properties({ path: parameter('path') })}</reader><processor ref="${parameter('p')}?:P;"/><writer ref="W"/>`,
  '<checkpoint-algorithm ref="Algorithm"/>',
  '<skippable-exception-classes><include class="Error "/><exclude class="TypeError"/></skippable-exception-classes>',
  '<retryable-exception-classes><include class="code:40001"/></retryable-exception-classes>',
  '<no-rollback-exception-classes><include class=""/></no-rollback-exception-classes></chunk>',
  '<partition><mapper ref="Mapper "/><collector ref="C"/><analyzer ref="A"/><reducer ref="Reducer"/></partition>',
  '<stop on="WAIT" exit-status="WAITING" restart="fan"/></step>',
  `<split id="fan" next="decide"><flow id="left">${step('inner')}<fail on="BAD"/></flow></split>`,
  '<decision id="decide" ref="Decider"><next on="AGAIN" to="load"/><end on="*" exit-status="DONE"/></decision>',
);
