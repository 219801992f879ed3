import * as batchwright from 'batchwright';
import { commandBatchlet, csvReader, csvWriter, fixedWidthReader, postgresReader } from 'batchwright';
import { expect, test } from 'vitest';
import { builtins } from '../../src/builtins/builtins.js';
import { chunkLab, newFile } from './chunk-lab.js';

test('every built-in has a function of its name and kind, but for the one that is a list in typed jobs', () => {
  for (const ref of Object.keys(builtins).filter((each) => each !== 'compositeWriter')) {
    expect(batchwright[ref]({})).toMatchObject({ ref, kind: /[A-Z][a-z]+$/.exec(ref)![0].toLowerCase() });
  }
});

test('options become the text of properties', () => {
  const day = new Date('2027-01-31T00:00:00Z');
  expect(
    [
      csvReader({ path: 'a', header: false, skipLines: 0, trim: undefined, types: { id: 'integer', at: 'date' } }),
      postgresReader({ query: 'q', key: ['a', 'b'], param: { day, none: null, big: 5n } }),
      fixedWidthReader({ path: 'a', fields: { '': ['id:2', 'n:3'], H: 'day:8' } }),
      commandBatchlet({ command: 'c', args: [1, 'a, "b"'], successCodes: [0, 1] }),
    ].map(({ properties }) => properties),
  ).toEqual([
    { path: 'a', header: 'false', skipLines: '0', types: 'id:integer,at:date' },
    { query: 'q', key: 'a,b', 'param.day': day.toISOString(), 'param.none': '', 'param.big': '5' },
    { path: 'a', fields: 'id:2,n:3', 'fields.H': 'day:8' },
    { command: 'c', args: '["1","a, \\"b\\""]', successCodes: '0,1' },
  ]);
});

test.each([
  ['a.csv', 'csvWriter takes an object of options'],
  [{ path: null }, 'option "path" has null'],
  [{ path: () => 'a' }, 'option "path" has a value of the type function'],
  [{ columns: [] }, 'option "columns" is an empty list'],
  [{ columns: ['Total, net'] }, 'option "columns" has "Total, net"'],
])('the options %j are refused at once', (options, message) => {
  expect(() => csvWriter(options)).toThrow(message);
});

test.each([
  [{ colour: 'red' }, 'csvWriter: property "colour" is unknown.'],
  [{ delimeter: ';' }, 'Did you mean "delimiter"?'],
  [{ header: 'perhaps' }, 'must be true or false'],
  [{ path: undefined }, 'property "path" is required.'],
])('with %j, a step fails before it writes', async (wrong, message) => {
  const { path, ids } = newFile();
  const { error } = await (await chunkLab({ reader: [{ id: 1 }], writer: () => csvWriter({ path, ...wrong }) })).run();
  expect([error?.message, ids()]).toEqual([expect.stringContaining(message), undefined]);
});
