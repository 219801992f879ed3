import { EOL, homedir, tmpdir } from 'node:os';
import { sep } from 'node:path';
import { expect, it } from 'vitest';
import { systemPropertyLookup } from '../../../src/jsl/substitution/system-properties.js';

it('reads the option before the environment, and tells of the values that the environment gave', () => {
  const heard: string[][] = [];
  const lookUp = systemPropertyLookup({ A: 'option' }, { A: 'a', B: 'b', C: '' }, (...pair) => heard.push(pair));
  expect(['A', 'B', 'C', 'D', 'constructor'].map(lookUp)).toEqual(['option', 'b', '', undefined, undefined]);
  expect(heard).toEqual([['B', 'b']]);
});

it('knows the standard properties, which the option can override', () => {
  const names = ['file.separator', 'line.separator', 'user.dir', 'user.home', 'java.io.tmpdir'];
  expect(names.map(systemPropertyLookup(undefined, {}))).toEqual([sep, EOL, process.cwd(), homedir(), tmpdir()]);
  expect(systemPropertyLookup({ 'user.dir': '/data' }, {})('user.dir')).toBe('/data');
});
