import { describe, expect, test } from 'vitest';
import { parseJobWithWarnings } from '../../../src/jsl/job-document.js';
import type { Step } from '../../../src/jsl/job.js';
import { problemsOf } from '../../support/problems-of.js';
import { job, parameter, properties, readerAndWriter, resolve, work } from '../job-xml.js';

const processing = '<chunk><reader ref="R"/><processor ref="P"/><writer ref="W"/></chunk>';
const jobWith = (settings: Record<string, string>, body = processing) => {
  const named = Object.entries(settings).map(([name, value]) => [`batchwright.${name}`, value]);
  return job('<step id="s">', properties(Object.fromEntries(named)), body, '</step>');
};
const settingsOf = (xml: string, parameters = {}) => (resolve(xml, parameters).elements[0] as Step).settings;
const warningsOf = (xml: string) => parseJobWithWarnings(xml, 'j.xml').warnings.map(({ message }) => message);
const all = { itemConcurrency: '8', rateLimit: parameter('rate'), rateLimitKey: 'maps', pipeline: 'true' };

describe("a chunk step's settings for speed", () => {
  test('are read, from parameters too', () => {
    expect(warningsOf(jobWith(all))).toEqual([]);
    expect(settingsOf(jobWith(all), { rate: '100/1s' })).toMatchObject({
      itemConcurrency: 8,
      rateLimit: { calls: 100, period: 1000 },
      rateLimitKey: 'maps',
      pipeline: true,
    });
  });

  test.each([
    ['500/m', 500, 60_000],
    ['3 / 1h30m', 3, 5_400_000],
    ['1/250ms', 1, 250],
  ])('take the limit %s', (rateLimit, calls, period) => {
    expect(settingsOf(jobWith({ rateLimit })).rateLimit).toEqual({ calls, period });
  });

  test.each([
    ...['100', '0/1s', '1.5/1s', '-1/1s', '5/0s', '5/1', '5/', '/1s', '5/1s/2', '5/week', '5/367d'].map((text) => [
      'rateLimit',
      text,
    ]),
    ['itemConcurrency', '0'],
    ['itemConcurrency', '10001'],
    ['pipeline', 'yes'],
  ])('refuse %s="%s"', (name, value) => {
    expect(problemsOf(() => resolve(jobWith({ [name!]: value! })))).toMatchObject([
      { code: 'JSL_INVALID_VALUE', line: 3, message: expect.stringContaining(`batchwright.${name} of step "s"`) },
    ]);
  });

  test.each([
    [work, ['itemConcurrency', 'rateLimit', 'rateLimitKey', 'pipeline']],
    [`<chunk>${readerAndWriter}</chunk>`, ['itemConcurrency', 'rateLimit', 'rateLimitKey']],
  ])('are warned of where they have no effect: %s', (body, names) => {
    expect(warningsOf(jobWith(all, body))).toEqual(
      names.map((name) => expect.stringContaining(`batchwright.${name} has no effect on step "s"`)),
    );
  });

  test('warn that a key alone is no limit', () => {
    expect(warningsOf(jobWith({ rateLimitKey: 'maps' }))).toEqual([expect.stringContaining('neither limits nor')]);
  });
});
