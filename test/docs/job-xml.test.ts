import { expect, test } from 'vitest';
import { inspectJob } from '../../src/jsl/job-document.js';
import { jobGrammar } from '../../src/jsl/checks/job-grammar.js';
import { readPages } from './pages.js';

/** The elements that begin the manual's other kinds of XML: timers.xml and batch.xml. */
const otherRoots = ['timers', 'timer', 'batch-artifacts'];

const inJob = (xml: string) => `<job id="example">${xml}</job>`;
const inStep = (xml: string) => inJob(`<step id="example-step">${xml}</step>`);
const batchlet = '<batchlet ref="Example"/>';

/** A chunk with these children, and with the artifacts that they lack, each in its place. */
function inChunk(xml: string): string {
  const ifMissing = (name: string) => (xml.includes(`<${name} `) ? '' : `<${name} ref="Example"/>`);
  if (xml.includes('<reader ') || xml.includes('<processor '))
    return `<chunk>${ifMissing('reader')}${xml}${ifMissing('writer')}</chunk>`;
  return `<chunk>${ifMissing('reader')}${ifMissing('processor')}${ifMissing('writer')}${xml}</chunk>`;
}

/** The jobs that a fragment may be a part of. Properties fit in several places, and a setting only in its own. */
function jobsAround(root: string, xml: string): string[] {
  const isChildOf = (parent: string) => jobGrammar.get(parent)?.children?.some(({ names }) => names.includes(root));
  if (root === 'job') return [xml];
  if (root === 'property') return jobsAround('properties', `<properties>${xml}</properties>`);
  if (root === 'properties')
    return [inJob(`${xml}<step id="example-step">${batchlet}</step>`), inStep(xml + inChunk(''))];
  if (isChildOf('chunk')) return [inStep(inChunk(xml))];
  if (isChildOf('partition')) return [inStep(`${batchlet}<partition>${xml}</partition>`)];
  if (isChildOf('step')) return [inStep(xml), inStep(batchlet + xml)];
  return [inJob(xml)];
}

function faultsOf(job: string): string[] {
  const { problems, warnings } = inspectJob(job, 'example.xml');
  return [...problems, ...warnings].map(({ message }) => message);
}

const examples = readPages()
  .flatMap(({ path, blocks }) => blocks.map((block) => ({ path, ...block })))
  .filter(({ language }) => language === 'xml')
  .map((block) => ({ ...block, root: /<([a-z][\w-]*)/.exec(block.code)?.[1] ?? '' }))
  .filter(({ root }) => !otherRoots.includes(root));

test('every job in the manual, and every fragment of one, is read with no problem and no warning', () => {
  const faults = examples.flatMap(({ path, line, root, code }) => {
    const placements = jobsAround(root, code).map(faultsOf);
    const isAccepted = placements.some((messages) => messages.length === 0);
    return isAccepted ? [] : placements.flat().map((message) => `${path}:${line}: ${message}`);
  });

  expect(examples.length).toBeGreaterThan(20);
  expect(faults).toEqual([]);
});

test('a faulty fragment is found in every place that it is tried in', () => {
  const jobs = jobsAround('property', '<property name="batchwright.timeout" value="soon"/>');

  expect(jobs.map((job) => faultsOf(job).join())).toEqual([
    expect.stringContaining('soon'),
    expect.stringContaining('soon'),
  ]);
});
