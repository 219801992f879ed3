import { expect, test } from 'vitest';
import { itemsOf, type Properties } from './artifact-harness.js';

async function valueOf(type: string, text: string, properties?: Properties): Promise<unknown> {
  const content = `id,The Value\n1,"${text.replaceAll('"', '""')}"\n`;
  const [item] = await itemsOf('csvReader', content, { types: `the_value:${type}`, ...properties });
  return (item as Record<string, unknown>)['The Value'];
}

test.each<[string, string, unknown, Properties?]>([
  ['integer', ' -007 ', -7],
  ['integer', '1,234,567', 1234567],
  ['integer', '12.0', 12],
  ['integer', '1.000', 1000, { decimalSeparator: ',' }],
  ['integer', '1.000', 1, { decimalSeparator: '.' }],
  ['integer', '1.000.000', 1000000],
  ['integer', '1000.000', 1000],
  ['integer', '', null],
  ['integer', 'NULL', null, { nullValue: 'NULL' }],
  ['text', '', ''],
  ['number', '1.5e3', 1500],
  ['number', '12,5', 12.5],
  ['bigint', '9007199254740993', 9007199254740993n],
  ['decimal', '12345678901234567890.10', '12345678901234567890.10'],
  ['decimal', '1.234', '1.234'],
  ['decimal', '0,123', '0.123'],
  ['decimal', '1.234,50 €', '1234.50'],
  ['decimal', '-$1,234.50', '-1234.50'],
  ['decimal', '(1 234,5)', '-1234.5'],
  ['decimal', "1'234.5-", '-1234.5'],
  ['decimal', '12,34,567.8', '1234567.8'],
  ['decimal', '+.5', '0.5'],
  ['decimal', '1.5E-3', '0.0015'],
  ['decimal', '1,234', '1234', { decimalSeparator: '.' }],
  ['decimal', '1,234', '1.234', { decimalSeparator: ',' }],
  ['decimal', '1.234', '1234', { decimalSeparator: ',' }],
  ...['2027-01-31', '2027/1/31', '20270131', '31/01/2027', '1/31/2027', '31.1.2027', '31-Jan-2027']
    .concat('January 31st, 2027', 'Sun, 31 Jan 2027', '2027-01-31 00:00:00')
    .map((text): [string, string, string] => ['date', text, '2027-01-31']),
  ['date', '03.04.2027', '2027-04-03'],
  ['date', '03/04/2027', '2027-04-03', { dateFormat: 'dd/MM/yyyy' }],
  ['date', '03/04/2027', '2027-03-04', { dateFormat: 'MM/DD/YYYY' }],
  ['date', '03042027', '2027-04-03', { dateFormat: 'ddMMyyyy' }],
  ['date', '20120315', '2012-03-15', { dateFormat: 'dd/MM/yyyy' }],
  ['date', '20270315', '2027-03-15', { dateFormat: 'MM/dd/yyyy' }],
  ['date', '99991231', '9999-12-31', { dateFormat: 'dd.MM.yyyy' }],
  ['date', '20122027', '2027-12-20', { dateFormat: 'ddMMyyyy' }],
  ['timestamp', '20120315 10:30', '2012-03-15T10:30:00', { dateFormat: 'dd/MM/yyyy' }],
  ['timestamp', '20270131T130509Z', '2027-01-31T13:05:09Z'],
  ['timestamp', '20270131130509', '2027-01-31T13:05:09'],
  ['date', '27-04-03', '2027-04-03', { dateFormat: '%y-%m-%d' }],
  ['date', '2028-02-29', '2028-02-29', { dateFormat: 'dd/MM/yyyy' }],
  ['timestamp', '2027-01-31 13:05:09.123456+01', '2027-01-31T13:05:09.123456+01:00'],
  ['timestamp', '1/31/2027 12:05 AM', '2027-01-31T00:05:00'],
  ['timestamp', 'Sun, 31 Jan 2027 13:05:09 GMT', '2027-01-31T13:05:09Z'],
  ['boolean', 'YES', true],
  ['boolean', 'f', false],
  ['json', '{"a":[1,9007199254740993]}', { a: [1, '9007199254740993'] }],
])('%s %j is read', async (type, text, expected, properties) => {
  expect(await valueOf(type, text, properties)).toEqual(expected);
});

test.each<[string, string, string, Properties?]>([
  ['integer', '9007199254740993', 'BAD_VALUE'],
  ['integer', '1.5', 'BAD_VALUE'],
  ['bigint', '1.23457E+15', 'BAD_VALUE'],
  ['integer', '1.000', 'AMBIGUOUS_NUMBER'],
  ['integer', '-1.234', 'AMBIGUOUS_NUMBER'],
  ['bigint', '25.000 €', 'AMBIGUOUS_NUMBER'],
  ['date', '20121315', 'BAD_VALUE', { dateFormat: 'dd/MM/yyyy' }],
  ['number', '0x10', 'BAD_VALUE'],
  ['number', '1e999', 'BAD_VALUE'],
  ['decimal', '1,23,4', 'BAD_VALUE'],
  ['decimal', '12%', 'BAD_VALUE'],
  ['decimal', '.', 'BAD_VALUE'],
  ['decimal', '12.5', 'BAD_VALUE', { decimalSeparator: ',' }],
  ['decimal', '12,5', 'BAD_VALUE', { decimalSeparator: '.' }],
  ['decimal', '1,234', 'AMBIGUOUS_NUMBER'],
  ['date', '2027-02-29', 'BAD_VALUE'],
  ['date', '2027-01-31 10:00', 'BAD_VALUE'],
  ['date', '46418', 'BAD_VALUE'],
  ['date', '31/01/2027', 'BAD_VALUE', { dateFormat: 'MM/dd/yyyy' }],
  ['date', '03-04-2027', 'AMBIGUOUS_DATE'],
  ['date', '01.31.2027', 'AMBIGUOUS_DATE'],
  ['date', '31/01/27', 'AMBIGUOUS_DATE'],
  ['timestamp', '2027-01-31 25:00', 'BAD_VALUE'],
  ['boolean', 'maybe', 'BAD_VALUE'],
  ['json', '{', 'BAD_VALUE'],
  ['dat', '', 'INVALID_PROPERTY'],
])('%s %j is refused as %s', async (type, text, code, properties) => {
  await expect(valueOf(type, text, properties)).rejects.toMatchObject({ code });
});
