import { expect, it } from 'vitest';
import { parseJob } from '../../../src/jsl/job-document.js';
import { artifactRefsOf, findStep, literalRefsOf } from '../../../src/jsl/inspection/job-elements.js';
import { outlineOf } from '../../../src/jsl/inspection/job-outline.js';
import { resolve, wholeJob } from '../job-xml.js';

const refs = 'JobListener StepListener R P W Algorithm Mapper C A Reducer Work Decider'.split(' ');

it('finds a step at any depth, and nothing else', () => {
  expect(['inner', 'left', 'none'].map((id) => findStep(resolve(wholeJob), id)?.line)).toEqual([
    14,
    undefined,
    undefined,
  ]);
});

it('lists every artifact of a resolved job', () => {
  expect(artifactRefsOf(resolve(wholeJob)).map(({ ref }) => ref)).toEqual(refs);
});

it('lists the refs that need no substitution', () => {
  const literal = literalRefsOf(parseJob(wholeJob, 'j.xml'));
  expect(literal.map(({ ref }) => ref)).toEqual(refs.filter((ref) => ref !== 'P'));
  expect(literal[0]?.line).toBe(3);
});

it('outlines a job as it is written', () => {
  const inner = {
    kind: 'step',
    id: 'inner',
    type: 'batchlet',
    partitioned: false,
    refs: ['Work'],
    transitions: [],
    children: [],
  };
  expect(outlineOf(parseJob(wholeJob, 'j.xml'))).toStrictEqual({
    id: 'j',
    parameters: [
      { name: 'size', default: '50' },
      { name: 'path', default: null },
      { name: 'p', default: 'P' },
    ],
    elements: [
      {
        kind: 'step',
        id: 'load',
        next: 'fan',
        type: 'chunk',
        partitioned: true,
        refs: ['R', "#{jobParameters['p']}?:P;", 'W'],
        transitions: [{ kind: 'stop', on: 'WAIT', exitStatus: 'WAITING', restart: 'fan' }],
        children: [],
      },
      {
        kind: 'split',
        id: 'fan',
        next: 'decide',
        refs: [],
        transitions: [],
        children: [
          { kind: 'flow', id: 'left', refs: [], transitions: [{ kind: 'fail', on: 'BAD' }], children: [inner] },
        ],
      },
      {
        kind: 'decision',
        id: 'decide',
        refs: ['Decider'],
        transitions: [
          { kind: 'next', on: 'AGAIN', to: 'load' },
          { kind: 'end', on: '*', exitStatus: 'DONE' },
        ],
        children: [],
      },
    ],
  });
});
