import { expect, it } from 'vitest';
import { parametersOf, rowsOf } from '../../src/console/parts/parameter-rows.js';

it('sends untouched parameters back as they came, empty and masked ones included', () => {
  const parameters = { region: ' north ', blank: '', apiKey: '********', url: 'postgres://app:********@db/app' };
  expect(parametersOf(rowsOf(parameters))).toEqual(parameters);
});

it('leaves out a field that was left empty or cleared, and a row that was added but not used', () => {
  const rows = [
    { name: 'offered', value: '' },
    { name: 'cleared', value: '', stored: 'old' },
    { name: '', value: '', added: true },
  ];
  expect(parametersOf(rows)).toEqual({});
});

it.each([
  ['no name', [{ name: ' ', value: 'x', added: true }]],
  ['given twice', [...rowsOf({ day: '1' }), { name: 'day ', value: '2', added: true }]],
  ['still holds', [{ name: 'url', value: 'postgres://app:********@other', stored: 'postgres://app:********@db' }]],
])('refuses rows that would lose a value: %s', (message, rows) => {
  expect(() => parametersOf(rows)).toThrow(message);
});
