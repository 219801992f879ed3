import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseJob } from '../../../src/jsl/job-document.js';
import { stepsOf } from '../../../src/jsl/inspection/job-elements.js';
import { resolveJob } from '../../../src/jsl/resolve-job.js';
import { problemsOf } from '../../support/problems-of.js';
import { chunkStep, job, parameter, planned, properties, property, resolve, step } from '../job-xml.js';

const [a, none] = [parameter('a'), parameter('none')];
const systemProperty = (name: string) => (name === 'sep' ? '/' : undefined);
const valueOf = (value: string, parameters: object = { a: 'A', empty: '' }) =>
  resolve(job(properties({ value }), step('s')), parameters, { systemProperty }).properties.value;

describe('a value', () => {
  it.each([
    [`in/${a}.${a}`, 'in/A.A'],
    [`#{systemProperties['sep']}#{systemProperties['none']}`, '/'],
    [none, ''],
    [`${a}?:d;`, 'A'],
    [`${none}?:d;`, 'd'],
    [`${parameter('empty')}?:d;`, 'd'],
    [`${none}?:;`, ''],
    [`x${none}?:d;y`, 'xdy'],
    [`${none}?:#{systemProperties['sep']};${none}?:in;.txt`, '/in.txt'],
    [`${none}?:(${none}?:${a};);!`, '(A)!'],
    [`${a}?:${none}?:d;;!`, 'A!'],
    [`${none}?:to the end`, 'to the end'],
    [`${a}; a?:b; ${a}?`, 'A; a?:b; A?'],
    [`${planned('p')}?:outside;`, 'outside'],
    ['#{jobParameters[a]} #{ jobParameters[ &quot;a&quot; ] }', 'A A'],
    ["#{ruby} ${shell} #{jobParameters['a'", "#{ruby} ${shell} #{jobParameters['a'"],
    [`${parameter('constructor')}${property('__proto__')}${planned('toString')}`, ''],
  ])('%s resolves to %j', (written, expected) => {
    expect(valueOf(written)).toBe(expected);
  });

  it('takes a parameter exactly as it was given, and never substitutes within it', () => {
    const pieces = fc.constantFrom(a, none, '?:', ';', '$&', "'", '#{', '<', ' ', '\n');
    fc.assert(
      fc.property(fc.string({ unit: pieces }), (text) => valueOf(`[${a}]`, { a: text }) === `[${text}]`),
      { seed: 352 },
    );
  });

  it('resolves anew each time, as at a restart', () => {
    const document = parseJob(job(chunkStep(`item-count="${a}"`)), 'j.xml');
    const itemCount = (parameters: Record<string, string>) =>
      stepsOf(resolveJob(document, { parameters, systemProperty }))[0]?.chunk?.itemCount;
    expect([itemCount({ a: '5' }), itemCount({ a: ' 7 ' }), itemCount({})]).toEqual([5, 7, 10]);
  });

  it('may stand in any attribute', () => {
    const xml = job(
      properties({ [a]: '1' }),
      step('first', '', `<next on="${a}*" to="${a}"/><stop on="*" exit-status="${a}" restart="${a}"/>`),
      `<step id="${a}"><batchlet ref="${a}"/></step>`,
    );
    expect(resolve(xml, { a: 'A' })).toMatchObject({
      properties: { A: '1' },
      elements: [
        {
          transitions: [
            { on: 'A*', to: 'A' },
            { exitStatus: 'A', restart: 'A' },
          ],
        },
        { id: 'A', batchlet: { ref: 'A' } },
      ],
    });
  });
});

describe('jobProperties', () => {
  it('finds the innermost property that stands earlier', () => {
    const x = property('x');
    const xml = job(
      properties({ early: x, x: 'job' }),
      `<step id="one" next="two">${properties({ before: x, x: `${x}+step` })}`,
      `<batchlet ref="B">${properties({ before: x, x: 'own', after: x })}</batchlet><end on="${x}"/></step>`,
      `<step id="two"><batchlet ref="B">${properties({ seen: x, sibling: property('before') })}</batchlet></step>`,
    );
    const resolved = resolve(xml);
    const [one, two] = stepsOf(resolved);
    expect(resolved.properties).toEqual({ early: '', x: 'job' });
    expect(one?.properties).toEqual({ before: 'job', x: 'job+step' });
    expect(one?.batchlet?.properties).toEqual({ before: 'job+step', x: 'own', after: 'own' });
    expect(one?.transitions[0]?.on).toBe('job+step');
    expect(two?.batchlet?.properties).toEqual({ seen: 'job', sibling: '' });
  });

  it('is not overridden by a parameter of the same name', () => {
    expect(resolve(job(properties({ a: '1', b: property('a') })), { a: '2' }).properties).toEqual({ a: '1', b: '1' });
  });

  it('holds a property named __proto__ like any other', () => {
    const resolved = resolve(job(properties({ ['__proto__']: 'p', copy: property('__proto__') }))).properties;
    expect(Object.entries(resolved).flat()).toEqual(['__proto__', 'p', 'copy', 'p']);
    expect(Object.getPrototypeOf(resolved)).toBe(Object.prototype);
  });
});

describe('partitionPlan', () => {
  const partitioned = (id: string, attributes = '') =>
    `<step id="${id}" ${attributes}>${properties({ size: `1${planned('n')}` })}<chunk item-count="${property('size')}">` +
    `<reader ref="${planned('reader')}">${properties({ file: `f${planned('n')}.txt` })}</reader><writer ref="W"/></chunk>` +
    `<partition><plan/><collector ref="C">${properties({ n: planned('n') })}</collector></partition></step>`;
  const xml = job(partitioned('a', 'next="b"'), partitioned('b'));
  const forPartition = (values: Record<string, string>) =>
    resolve(xml, {}, { partition: { stepId: 'b', properties: values } });

  it('is deferred until a partition runs, through other properties too', () => {
    expect(stepsOf(resolve(xml))[0]?.chunk).toMatchObject({ itemCount: 10, reader: { ref: '' } });
  });

  it('is resolved for the one step whose partition runs', () => {
    const [other, own] = stepsOf(forPartition({ n: '5', reader: 'R' }));
    expect(own).toMatchObject({
      properties: { size: '15' },
      chunk: { itemCount: 15, reader: { ref: 'R', properties: { file: 'f5.txt' } } },
      partition: { collector: { properties: { n: '5' } } },
    });
    expect(other?.chunk?.reader.ref).toBe('');
  });

  it('is judged once the partition is known', () => {
    expect(problemsOf(() => forPartition({ n: 'x' }))).toMatchObject([{ line: 3 }, { line: 3 }]);
  });
});

describe('a wrong value', () => {
  it('is reported with all the others, and with the substitution that gave it', () => {
    const xml = job(
      step('first', `next="${a}"`),
      chunkStep(`item-count="${a}"`),
      `<step id="c"><batchlet ref="${none}"/></step>`,
    );
    expect(problemsOf(() => resolve(xml, { a: 'frist' })).map(({ message }) => message)).toEqual([
      expect.stringContaining(`"frist" (from "${a}"), which does not exist. Did you mean "first"?`),
      expect.stringContaining(`item-count of <chunk> is "frist"`),
      expect.stringContaining('resolves to nothing'),
    ]);
  });

  it.each([
    parameter('dbPassword'),
    parameter('pin'),
    parameter('url'),
    "#{systemProperties['X']}",
    `${none}?:${parameter('apiKey')};`,
  ])('from %s is not shown', (secret) => {
    const copy = property('copy');
    const xml = job(
      properties({ copy: secret, 'batchwright.timeout': copy, 'batchwright.secrets': 'other, pin' }),
      step('s', `next="${copy}" start-limit="${copy}"`),
    );
    const parameters = { dbPassword: 'hunter2', pin: 'hunter2', url: 'postgres://u:hunter2@db/x', apiKey: 'hunter2' };
    const problems = problemsOf(() => resolve(xml, parameters, { systemProperty: () => 'hunter2' }));
    expect(problems).toHaveLength(3);
    expect(JSON.stringify(problems)).not.toContain('hunter2');
  });
});
