import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { inspectJob, parseJob } from '../../src/jsl/job-document.js';
import { literalRefsOf } from '../../src/jsl/inspection/job-elements.js';
import { outlineOf } from '../../src/jsl/inspection/job-outline.js';
import { resolveJob } from '../../src/jsl/resolve-job.js';
import { damagedText } from '../support/damaged-text.js';
import { problemsOf } from '../support/problems-of.js';
import { chunkStep, job, parameter, properties, property, readerAndWriter, step, wholeJob, work } from './job-xml.js';

const inspect = (xml: string) => inspectJob(xml, 'j.xml');
const finding = (code: string, text: string) => [
  { file: 'j.xml', line: 2, code, message: expect.stringContaining(text) },
];
const flow = (id: string, content: string, attributes = '') => `<flow id="${id}" ${attributes}>${content}</flow>`;

describe('a sound job', () => {
  it.each([
    ['JSL 1.0', `<job id="j" xmlns="http://xmlns.jcp.org/xml/ns/javaee" version="1.0">${step('s')}</job>`],
    ['JSL 2.0', `<job id="j" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">${step('s')}</job>`],
    [
      'a prefix',
      '<b:job id="j" xmlns:b="https://jakarta.ee/xml/ns/jakartaee"><b:step id="s"><b:batchlet ref="x"/></b:step></b:job>',
    ],
    ['every element', wholeJob],
    [
      'a next attribute beside next elements',
      job(step('a', 'next="b"', '<next on="X" to="c"/>'), step('b'), step('c')),
    ],
    ['a loop that may never be taken', job(step('a', 'next="b"'), step('b', 'next="a"', '<end on="DONE"/>'))],
    ['a step that only a restart reaches', job(step('a', '', '<stop on="*" restart="b"/>'), step('b'))],
    ['a target that awaits a parameter', job(step('a', `next="${parameter('n')}?:nowhere;"`), step('b'))],
    ['an id that awaits a parameter', job(step('a', 'next="b"'), step(parameter('id')))],
    [
      'a number that awaits a parameter',
      job(properties({ n: `x${parameter('n')}` }), chunkStep(`item-count="${property('n')}"`)),
    ],
    [
      'a property whose name awaits a parameter',
      job(properties({ [parameter('n')]: 'b' }), step('a', `next="x${property('n')}"`)),
    ],
  ])('with %s draws no remark', (_, xml) => {
    expect(inspect(xml)).toMatchObject({ document: { id: 'j', file: 'j.xml', xml }, problems: [], warnings: [] });
  });
});

describe('a faulty job', () => {
  it.each([
    ['JSL_UNKNOWN_ELEMENT', 'Did you mean "batchlet"?', '<step id="s"><batchlt ref="x"/></step>'],
    ['JSL_UNKNOWN_ELEMENT', 'Move it into <chunk>', '<step id="s"><reader ref="x"/></step>'],
    ['JSL_UNKNOWN_ELEMENT', 'not allowed in <split>', `<split id="p">${step('s')}</split>`],
    ['JSL_UNKNOWN_ELEMENT', '<constructor>', '<constructor/>'],
    ['JSL_UNKNOWN_ATTRIBUTE', 'Did you mean "item-count"?', chunkStep('itemCount="1"')],
    ['JSL_MISSING_ATTRIBUTE', '"id"', `<step>${work}</step>`],
    ['JSL_MISSING_ATTRIBUTE', '"to"', step('s', '', '<next on="*"/>')],
    ['JSL_MISSING_ELEMENT', '<writer>', '<step id="s"><chunk><reader ref="R"/></chunk></step>'],
    ['JSL_MISSING_ELEMENT', '<checkpoint-algorithm', chunkStep('checkpoint-policy="custom"')],
    ['JSL_REPEATED_ELEMENT', '<batchlet> or <chunk>', step('s', '', `<chunk>${readerAndWriter}</chunk>`)],
    ['JSL_REPEATED_ELEMENT', '<mapper> or <plan>', step('s', '', '<partition><mapper ref="m"/><plan/></partition>')],
    ['JSL_NAMESPACE', 'urn:other', step('s', 'xmlns="urn:other"')],
    ['JSL_DUPLICATE_ID', '"s"', step('s') + flow('f', step('s'))],
    [
      'JSL_UNKNOWN_TARGET',
      'step "load" goes to "reprot", which does not exist. Did you mean "report"?',
      step('load', 'next="reprot"') + step('report'),
    ],
    ['JSL_UNKNOWN_TARGET', '"toString"', step('s', '', '<next on="*" to="toString"/>')],
    ['JSL_UNKNOWN_TARGET', 'restarts at "gone"', step('s', '', '<stop on="*" restart="gone"/>')],
    ['JSL_TARGET_OUT_OF_SCOPE', 'outside flow "f"', flow('f', step('a', 'next="b"')) + step('b')],
    ['JSL_TARGET_OUT_OF_SCOPE', 'inside flow "f"', step('a', 'next="b"') + flow('f', step('b'))],
    [
      'JSL_TARGET_OUT_OF_SCOPE',
      'on split "p"',
      `<split id="p">${flow('f', step('a'), 'next="g"')}${flow('g', step('b'))}</split>`,
    ],
    ['JSL_DECISION_FIRST', 'decision "d"', '<decision id="d" ref="D"/>'],
    ['JSL_INVALID_VALUE', '"ten", but must be a whole number of 1 or more', chunkStep('item-count="ten"')],
    ['JSL_INVALID_VALUE', '"0"', chunkStep('item-count="0"')],
    ['JSL_INVALID_VALUE', '"-1"', chunkStep('skip-limit="-1"')],
    ['JSL_INVALID_VALUE', '"item" or "custom"', chunkStep('checkpoint-policy="time"')],
    ['JSL_INVALID_VALUE', '"true" or "false"', step('s', 'allow-start-if-complete="yes"')],
    ['JSL_INVALID_VALUE', '"x" (from', properties({ n: 'x' }) + step('s', `start-limit="${property('n')}"`)],
    ['JSL_INVALID_VALUE', 'is empty', '<step id="s"><batchlet ref=" "/></step>'],
    ['JSL_INVALID_VALUE', 'from 0 to 100000', step('s', '', '<partition><plan partitions="4000000000"/></partition>')],
    ['JSL_SUBSTITUTION', 'Did you mean "jobParameters"?', step('s', `next="#{jobParameter['x']}"`)],
  ])('is refused with %s: %s', (code, text, content) => {
    const { problems } = inspect(job(content));
    expect(problems).toEqual(finding(code, text));
    expect(problems[0]?.message).toMatch(/\(Jakarta Batch, section [\d.]+\)$/);
  });

  it('has every problem reported at once, in the order of its lines', () => {
    const xml = job(step('a', 'next="x"'), '<stpe/>', chunkStep('item-count="x" time-limit="y"'), step('a'));
    expect(problemsOf(() => parseJob(xml, 'j.xml')).map(({ line, code }) => `${line} ${code}`)).toEqual([
      '2 JSL_UNKNOWN_TARGET',
      '3 JSL_UNKNOWN_ELEMENT',
      '4 JSL_INVALID_VALUE',
      '4 JSL_INVALID_VALUE',
      '5 JSL_DUPLICATE_ID',
    ]);
    expect(inspect(xml).document?.id).toBe('j');
  });

  it('has its list of problems cut short after a thousand', () => {
    const { problems } = inspect(job('<x/>\n'.repeat(2000)));
    expect([problems.length, problems.at(-1)?.code]).toEqual([1001, 'JSL_TOO_MANY']);
  });

  it('has no document only when its XML is not well-formed', () => {
    expect(inspect('<job id="j">')).toEqual({
      problems: [expect.objectContaining({ code: 'XML_MALFORMED' })],
      warnings: [],
    });
    expect(inspect('<beans/>')).toMatchObject({ document: { id: '' }, problems: [{ code: 'JSL_NOT_A_JOB' }] });
  });

  it('is refused when its properties double without end, or its defaults nest without end', () => {
    const doubling = Array.from({ length: 60 }, (_, n) => [`p${n + 1}`, property(`p${n}`).repeat(2)]);
    const nested = `${parameter('p')}?:`.repeat(10_000);
    for (const values of [{ p0: 'x', ...Object.fromEntries(doubling) }, { nested }]) {
      expect(inspect(job(properties(values), step('s'))).problems).toEqual(finding('JSL_SUBSTITUTION', 'more than'));
    }
  });

  it('gives a job or clear problems, however it is damaged', () => {
    const fragments = [
      '#{',
      "']}",
      '?:',
      ';',
      parameter('x'),
      property('size'),
      '__proto__',
      '<flow id="f"/>',
      ' next="a"',
    ];
    const lines = wholeJob.split('\n');
    const inputs = fc.oneof(
      damagedText(wholeJob, fragments),
      fc.nat(lines.length).map((gone) => lines.filter((_, line) => line !== gone).join('\n')),
      fc.tuple(fc.nat(60), fc.string()).map(([nth, value]) => {
        let seen = 0;
        return wholeJob.replace(/"[^"]*"/g, (old) => (seen++ === nth ? `"${value.replace(/["<&]/g, '')}"` : old));
      }),
    );
    const check = (xml: string) => {
      const { document, problems } = inspect(xml);
      const scope = { parameters: {}, systemProperty: () => undefined };
      const later = document
        ? problemsOf(() => [outlineOf(document), literalRefsOf(document), resolveJob(document, scope)])
        : [];
      for (const { line, code } of [...problems, ...later]) expect(`${line} ${code}`).toMatch(/^\d+ (XML|JSL)_/);
    };
    fc.assert(fc.property(inputs, check), { seed: 352, numRuns: 1000 });
  });
});

describe('a doubtful job', () => {
  it('loads with a warning when its encoding is in doubt', () => {
    const xml = job(step('blå'));
    for (const bytes of [Buffer.from(xml, 'latin1'), Buffer.from(`<?xml version="1.0" encoding="latin1"?>${xml}`)]) {
      expect(inspectJob(bytes, 'j.xml').warnings[0]).toMatchObject({ code: 'XML_ENCODING', line: 1 });
    }
  });

  it.each([
    ['JSL_LOOP', 'a → b → a', step('a', 'next="b"') + step('b', '', '<next on="*" to="a"/>')],
    ['JSL_UNREACHABLE', 'step "b" never runs', step('a') + step('b')],
    ['JSL_EMPTY', 'has no work', '<step id="s"/>'],
    ['JSL_EMPTY', 'flow "f"', '<flow id="f"/>'],
    ['JSL_ELEMENT_ORDER', '<properties> stands after <batchlet>', step('s', '', '<properties/>')],
    ['JSL_ID_SPELLING', '"1st step"', step('1st step')],
    ['JSL_STRAY_TEXT', '<step>', step('s', '', 'note')],
    ['JSL_IGNORED', 'checkpoint-policy="custom"', chunkStep('', '<checkpoint-algorithm ref="A"/>')],
    ['JSL_IGNORED', 'never taken', step('s', '', '<end on="*"/><fail on="X"/>')],
    [
      'JSL_IGNORED',
      'partition 2',
      step('s', '', '<partition><plan partitions="2"><properties partition="2"/></plan></partition>'),
    ],
    ['JSL_RESTART_POSITION', 'level of the job', flow('f', step('a', '', '<stop on="*" restart="a"/>'))],
    ['JSL_RESTART_POSITION', 'restartable="false"', step('a', '', '<stop on="*" restart="false"/>')],
    [
      'JSL_UNKNOWN_SETTING',
      'Did you mean "batchwright.timeout"?',
      properties({ 'batchwright.timout': '1s' }) + step('s'),
    ],
    [
      'JSL_UNKNOWN_SETTING',
      "job's properties",
      `<step id="s">${properties({ 'batchwright.recovery': 'auto' })}${work}</step>`,
    ],
    ['JSL_UNDEFINED_PROPERTY', '"later"', properties({ first: property('later'), later: '1' }) + step('s')],
    [
      'JSL_REPEATED_PROPERTY',
      '"a"',
      `<properties>${'<property name="a" value=""/>'.repeat(2)}</properties>${step('s')}`,
    ],
    ['JSL_SUBSTITUTION', 'kept as it stands', properties({ a: "#{jobParameters['a']" }) + step('s')],
    ['JSL_SUBSTITUTION', 'lacks its ";"', properties({ a: `${parameter('a')}?:1` }) + step('s')],
  ])('loads with the warning %s: %s', (code, text, content) => {
    expect(inspect(job(content))).toMatchObject({ problems: [], warnings: finding(code, text) });
  });
});
