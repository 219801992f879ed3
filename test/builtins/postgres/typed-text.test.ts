import type { JobExecution } from 'batchwright';
import { describe, expect, it } from 'vitest';
import { query } from '../../support/database.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { createTable, urlWithSettings } from './tables.js';

const steps = new StepRunner(async () => ({ british: urlWithSettings({ DateStyle: 'SQL,DMY' }) }));
const writer = (properties: Properties) => element('writer', 'postgresWriter', properties);
const codesOf = ({ warnings }: JobExecution) => warnings.map(({ code }) => code);
const storedIn = async (table: string) => (await query(`select v::text from ${table} order by id`)).map(({ v }) => v);

/** Loads values into a column of one type, setting aside those that are refused. */
async function load(type: string, values: unknown[], properties: Properties = {}, itemCount = 100) {
  const table = await createTable(`id int primary key, v ${type}`);
  const items = values.map((v, id) => ({ id, v }));
  const step = chunk(itemCount, steps.readerOf(items), writer({ table, onError: 'reject', ...properties }));
  const execution = await steps.complete(step);
  const rejects = await steps.runtime.operator.getRejects(execution.executionId);
  return {
    stored: await storedIn(table),
    warnings: codesOf(execution),
    refused: rejects.map(({ error }) => error.code),
    messages: [...execution.warnings, ...rejects.map(({ error }) => error)].map(({ message }) => message).join('\n'),
  };
}

/** Writes one row with a column for each case. */
async function loadRow(cases: [type: string, value: unknown, ...unknown[]][], properties: Properties = {}) {
  const table = await createTable(`id int primary key, ${cases.map(([type], index) => `c${index} ${type}`).join()}`);
  const item = [1, ...cases.map(([, value]) => value)];
  const execution = await steps.complete(chunk(10, steps.readerOf([item]), writer({ table, ...properties })));
  const texts = cases.map(([type], index) => `(c${index}${type === 'timestamptz' ? " at time zone 'UTC'" : ''})::text`);
  const [row] = await query(`select array[${texts.join()}] as texts from ${table}`);
  return { stored: row?.texts as unknown[], execution, item };
}

describe('text for a bytea column', () => {
  it.each([1, 100])('is refused in hex of another spelling, and else warned of, in chunks of %i', async (itemCount) => {
    const values = ['\\xdead', '0xDEAD', ' a ', ' ', 'ABBA', '0XDEAD', '0xygen'];
    expect(await load('bytea', values, {}, itemCount)).toMatchObject({
      stored: ['\\xdead', '\\x206120', '\\x20', '\\x41424241', '\\x30787967656e'],
      refused: ['BAD_VALUE', 'BAD_VALUE'],
      warnings: ['TEXT_AS_BYTES'],
    });
  });

  it('is judged alike in an array, and in an upsert', async () => {
    const sound = [['\\xde', null], [Buffer.from('0x00')], '{"\\\\xde",NULL}', '["\\\\xde", null]', '{}'];
    expect(await load('bytea[]', [...sound, [['0xDE']], '{0xDE}', '["0xDE"]'], { onConflict: 'update' })).toMatchObject(
      {
        refused: ['BAD_VALUE', 'BAD_VALUE', 'BAD_VALUE'],
        warnings: [],
      },
    );
    expect((await load('bytea[]', [['a']])).warnings).toEqual(['TEXT_AS_BYTES']);
    expect((await load('bytea', [255])).warnings).toEqual(['TEXT_AS_BYTES']);
  });
});

describe('text in a typed column', () => {
  it.each(['fail', 'update'])('is read by the rules of types, with onConflict=%s', async (onConflict) => {
    const cases: [type: string, value: unknown, stored: string | null][] = [
      ['date', '15.01.2027', '2027-01-15'],
      ['date', '15/01/2027', '2027-01-15'],
      ['date', '01/15/2027', '2027-01-15'],
      ['date', '04/04/2027', '2027-04-04'],
      ['date', '3rd April 2027', '2027-04-03'],
      ['date', '2027-01-04T00:00:00.000Z', '2027-01-04'],
      ['date', 'infinity', 'infinity'],
      ['timestamp', '15.01.2027 3:04 pm', '2027-01-15 15:04:00'],
      ['timestamp', '20270115030405', '2027-01-15 03:04:05'],
      ['timestamp', '2027-01-15T03:04:05.1234560Z', '2027-01-15 03:04:05.123456'],
      ['timestamptz', '15/01/2027 10:00 Europe/Berlin', '2027-01-15 09:00:00'],
      ['timestamptz', '2027-01-15 10:00 UTC+2', '2027-01-15 08:00:00'],
      ['timestamptz', '2027-01-15 10:00 (UTC+02:00)', '2027-01-15 08:00:00'],
      ['timestamptz', '2027-01-15 10:00 Etc/GMT+2', '2027-01-15 12:00:00'],
      ['timestamptz', 'Mon Jan 04 2027 10:00:00 GMT+0100 (Central European Standard Time)', '2027-01-04 09:00:00'],
      ['timestamp', '10:00 Jan 4 2027', '2027-01-04 10:00:00'],
      ['date', '15.01.2027.', '2027-01-15'],
      ['date', 20270115, '2027-01-15'],
      ['date[]', ['15.01.2027', null], '{2027-01-15,NULL}'],
      ['interval', '1 day, 5 hours', '1 day 05:00:00'],
      ['money', '- $5', '-$5.00'],
      ['money', 0.1 + 0.2, '$0.30'],
      ['time', '3:04 PM', '15:04:00'],
      ['numeric', '1.234,50', '1234.50'],
      ['numeric(6,2)', '($1,234.500)', '-1234.50'],
      ['numeric(6,2)', 0.1 + 0.2, '0.30'],
      ['numeric', 'NaN', 'NaN'],
      ['double precision', '12,5', '12.5'],
      ['real', '1234567.9', '1.2345679e+06'],
      ['real', '420429.62', '420429.62'],
      ['integer', '1.0', '1'],
      ['bigint', '9 007 199 254 740 993', '9007199254740993'],
      ['integer', '12-', '-12'],
      ['integer', '  ', null],
      ['boolean', ' ', null],
      ['money', '12,50', '$12.50'],
      ['text', '1.234,50', '1.234,50'],
    ];
    const { stored, execution, item } = await loadRow(cases, { onConflict });
    expect(stored).toEqual(cases.map(([, , text]) => text));
    expect(execution.warnings).toEqual([]);
    expect(item.slice(1)).toEqual(cases.map(([, value]) => value));
  });

  it('warns of each column in which Postgres drops something', async () => {
    const cases: [type: string, value: unknown, code: string, stored: string][] = [
      ['numeric(6,2)', '1.2345', 'VALUE_ROUNDED', '1.23'],
      ['numeric(6,2)', 1.239, 'VALUE_ROUNDED', '1.24'],
      ['numeric(6)', '1.5', 'VALUE_ROUNDED', '2'],
      ['real', '16777217', 'VALUE_ROUNDED', '1.6777216e+07'],
      ['double precision', '9007199254740993', 'VALUE_ROUNDED', '9.007199254740992e+15'],
      ['timestamp(0)', '2027-01-04 10:00:00.6', 'VALUE_ROUNDED', '2027-01-04 10:00:01'],
      ['timestamp', '2027-01-04T10:00:00+02:00', 'OFFSET_DROPPED', '2027-01-04 10:00:00'],
      ['time', '10:00 EST', 'OFFSET_DROPPED', '10:00:00'],
      ['timetz', '10:00 IST', 'AMBIGUOUS_ZONE', '10:00:00+02'],
      ['date', '2027-01-04 23:30', 'TIME_DROPPED', '2027-01-04'],
      ['date', '01/15/55', 'AMBIGUOUS_DATE', '2055-01-15'],
      ['date', '15-Jan-55', 'AMBIGUOUS_DATE', '2055-01-15'],
      ['date', '550115', 'AMBIGUOUS_DATE', '2055-01-15'],
      ['date', 550115, 'AMBIGUOUS_DATE', '2055-01-15'],
      ['date', '03 / 04 / 2027', 'AMBIGUOUS_DATE', '2027-03-04'],
      ['timestamp', '03/04/2027:10:00:00', 'AMBIGUOUS_DATE', '2027-03-04 10:00:00'],
      ['date[]', '{03/04/2027}', 'AMBIGUOUS_DATE', '{2027-03-04}'],
      ['daterange', '[03/04/2027,05/04/2027)', 'AMBIGUOUS_DATE', '[2027-03-04,2027-05-04)'],
      ['numeric(8)', '1.000', 'AMBIGUOUS_NUMBER', '1'],
      ['numeric(8,2)', '2.500', 'AMBIGUOUS_NUMBER', '2.50'],
      ['numeric(6,2)', { toJSON: () => '1.239' }, 'VALUE_ROUNDED', '1.24'],
      ['money', 12.345, 'VALUE_ROUNDED', '$12.35'],
      ['money', '€5', 'CURRENCY_DROPPED', '$5.00'],
      ['date', '03.04.2027', 'AMBIGUOUS_DATE', '2027-04-03'],
    ];
    const { stored, execution } = await loadRow(cases);
    expect(stored).toEqual(cases.map(([, , , text]) => text));
    const warned = execution.warnings.map(({ code, message }) => `${/"(c\d+)"/.exec(message)?.[1]} ${code}`);
    expect(warned.sort()).toEqual(cases.map(([, , code], index) => `c${index} ${code}`).sort());
  });

  it.each(['dateFormat', 'decimalSeparator'])('is not read with a %s that means nothing', async (name) => {
    const table = await createTable('id int');
    const { error } = await steps.run(chunk(1, steps.readerOf([]), writer({ table, [name]: 'x' })));
    expect(error).toMatchObject({ code: 'INVALID_PROPERTY', message: expect.stringContaining(name) });
  });

  it.each([
    ['timestamptz', '1701121212', 'BAD_VALUE'],
    ['date', 1701121212, 'BAD_VALUE'],
    ['interval', '1,5 hours', 'BAD_VALUE'],
    ['text', Promise.resolve('a'), 'UNWRITABLE_ITEM'],
    ['jsonb', { inner: Promise.resolve('a') }, 'UNWRITABLE_ITEM'],
  ])('is refused where a %s column would store nonsense for %s', async (type, value, code) => {
    expect(await load(type, [value])).toMatchObject({ stored: [], refused: [code] });
  });

  it.each([
    [['€5', '6 €'], []],
    [['€5', '£6'], ['CURRENCY_DROPPED']],
  ])('loses its currency sign, with a warning only when there are two: %j', async (values, warnings) => {
    expect(await load('integer', values)).toMatchObject({ stored: ['5', '6'], warnings });
  });

  it('is left for Postgres to refuse when no rule reads it', async () => {
    const { refused } = await load('integer', ['1.5', '1.23457E+15', 'N/A', '1,5']);
    expect(refused).toEqual(['22P02', '22P02', '22P02', '22P02']);
  });
});

describe('a date that may have the day or the month first', () => {
  const doubtful = ['03/04/2027', '05/06/2027', '07/08/2027'];

  it.each([
    ['', ['2027-03-04', '2027-05-06', '2027-07-08'], 'month first'],
    ['british', ['2027-04-03', '2027-06-05', '2027-08-07'], 'day first'],
  ])('is read by the DateStyle of the session "%s", with one warning', async (datasource, stored, order) => {
    const result = await load('date', doubtful, { datasource }, 1);
    expect(result).toMatchObject({ stored, warnings: ['AMBIGUOUS_DATE'] });
    expect(result.messages).toMatch(new RegExp(`"v".*${order}.*dateFormat.*03/04/2027`));
  });

  it('is settled by dateFormat, which a date in the other order does not get past', async () => {
    const values = ['03/04/2027', '3.4.27', '2027-05-06', '20270708', '01/15/2027'];
    expect(await load('date', values, { dateFormat: 'dd/MM/yyyy' })).toMatchObject({
      stored: ['2027-04-03', '2027-04-03', '2027-05-06', '2027-07-08'],
      warnings: [],
      refused: ['BAD_VALUE'],
    });
  });

  it('is settled by dateFormat within an array', async () => {
    const values = ['{03/04/2027,05/06/2027}', ['03/04/2027'], '["03/04/2027"]'];
    expect(await load('date[]', values, { dateFormat: 'dd/MM/yyyy' })).toMatchObject({
      stored: ['{2027-04-03,2027-06-05}', '{2027-04-03}', '{2027-04-03}'],
      warnings: [],
    });
  });

  it.each([
    ['/', ['AMBIGUOUS_DATE']],
    ['.', []],
  ])('follows the other dates with "%s" in its column', async (mark, warnings) => {
    const values = ['03/04/2027', '15/01/2027'].map((text) => text.replaceAll('/', mark));
    expect(await load('date', values)).toMatchObject({ stored: ['2027-04-03', '2027-01-15'], warnings });
  });

  it('follows a date that comes far later in its chunk', async () => {
    const clean = Array<string>(150).fill('2027-01-01');
    const { stored } = await load('date', [...clean, '03/04/2027', ...clean, ...clean, '15/01/2027'], {}, 1000);
    expect([stored.length, stored[150], stored.at(-1)]).toEqual([452, '2027-04-03', '2027-01-15']);
  });

  it('fails the step, after a restart too, when a later date shows that it was misread', async () => {
    const table = await createTable('id int, v date');
    const items = ['03/04/2027', '15/01/2027'].map((v, id) => ({ id, v }));
    const failed = await steps.run(chunk(1, steps.readerOf(items), writer({ table })));
    const error = { code: 'AMBIGUOUS_DATE', message: expect.stringMatching(/15\/01\/2027.*"v".*dateFormat/) };
    expect(failed.error).toMatchObject(error);
    expect((await steps.restart(failed)).error).toMatchObject(error);
    expect(await storedIn(table)).toEqual(['2027-03-04']);
  });
});

describe('a number that may have a decimal or a thousands separator', () => {
  it.each([
    ['numeric', ['1.234', '0.5'], {}, ['1.234', '0.5'], []],
    ['numeric', ['1.234', '1.234,50'], {}, ['1234.50'], ['AMBIGUOUS_NUMBER']],
    ['numeric(8,2)', ['12,50', '1.000'], {}, ['12.50'], ['AMBIGUOUS_NUMBER']],
    ['numeric(8,2)', ['1.000', '0.750'], {}, ['1.00', '0.75'], []],
    ['numeric', ['1,234'], {}, [], ['AMBIGUOUS_NUMBER']],
    ['integer', ['1.000', '1,000', '1.000.000'], {}, ['1000000'], ['AMBIGUOUS_NUMBER', 'AMBIGUOUS_NUMBER']],
    ['integer', ['1.000'], { decimalSeparator: ',' }, ['1000'], []],
    ['numeric', ['1.234', '1,234', 1.5, '1.5'], { decimalSeparator: ',' }, ['1234', '1.234', '1.5'], ['BAD_VALUE']],
    ['numeric', ['1.234', '1,234', '1,5'], { decimalSeparator: '.' }, ['1.234', '1234'], ['22P02']],
  ])('is never guessed: %s from %j with %j', async (type, values, properties, stored, refused) => {
    expect(await load(type, values, properties)).toMatchObject({ stored, refused, warnings: [] });
  });

  it('refuses a decimal comma once 1.234 is stored as a decimal', async () => {
    const result = await load('numeric', ['1.234', '1.234,50'], {}, 1);
    expect(result).toMatchObject({ stored: ['1.234'], refused: ['AMBIGUOUS_NUMBER'] });
    expect(result.messages).toMatch(/"1.234" before it.*decimalSeparator/);
  });

  it('warns when another column has decimal commas', async () => {
    const { execution } = await loadRow([
      ['numeric', '1.234'],
      ['numeric', '12,50'],
    ]);
    expect(execution.warnings).toMatchObject([{ code: 'AMBIGUOUS_NUMBER', message: expect.stringContaining('"c0"') }]);
  });
});
