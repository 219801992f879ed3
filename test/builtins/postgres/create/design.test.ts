import { describe, expect, test } from 'vitest';
import { nameColumns } from '../../../../src/builtins/postgres/create/column-names.js';
import { cellsOf } from '../../../../src/builtins/postgres/create/item-cells.js';
import { rowOf } from '../../../../src/builtins/postgres/create/stored-rows.js';
import { TableSurvey, type TableWishes } from '../../../../src/builtins/postgres/create/table-survey.js';

function design(items: object[], wishes: Partial<TableWishes> = {}) {
  const survey = new TableSurvey({
    dateFormat: undefined,
    decimalSeparator: undefined,
    textColumns: [],
    order: [],
    ...wishes,
  });
  for (const item of items) survey.add(rowOf(cellsOf(item, [])));
  return survey.columns();
}

const columnOf = (values: unknown[], wishes?: Partial<TableWishes>) =>
  design(
    values.map((value) => ({ value })),
    wishes,
  )[0]!;

describe("a new column's name", () => {
  test.each([
    ['Order ID', 'order_id'],
    ['orderId', 'order_id'],
    ['HTTPStatus', 'http_status'],
    ['SKUs', 'skus'],
    ["Customer's e-mail (work)", 'customers_e_mail_work'],
    ['address2Line', 'address2_line'],
    ['Größe', 'größe'],
    ['Имя клиента', 'имя_клиента'],
    ['名前', '名前'],
    ['2027', '_2027'],
    ['Order', 'order'],
    ['xmin', 'xmin_'],
    ['_id', '_id'],
    ['%', 'column_1'],
    ['', 'column_1'],
    ['x"; drop table t; --', 'x_drop_table_t'],
  ])('for %j is %s', (heading, name) => expect(nameColumns([heading])).toEqual([name]));

  test('differs from every other, and a heading that is a fit name keeps it', () => {
    expect(nameColumns(['Total', 'total', 'TOTAL', 'Total 2', '#', 'column_5'])).toEqual([
      'total_3',
      'total',
      'total_4',
      'total_2',
      'column_5_2',
      'column_5',
    ]);
  });

  test('has at most 63 bytes, and no half of a character', () => {
    const names = nameColumns([`${'é'.repeat(40)} a`, `${'é'.repeat(40)} b`, 'x'.repeat(64)]);
    expect(names).toEqual(['é'.repeat(31), `${'é'.repeat(30)}_2`, 'x'.repeat(63)]);
  });
});

describe("a new column's type", () => {
  test.each<[string, unknown[]]>([
    ['bigint', ['1', '-5', '', null, 7, 8n, '9223372036854775807']],
    ['numeric', ['1', '19.90']],
    ['numeric', [1, 0.1, 1e21]],
    ['numeric', ['1.234', '2.500']],
    ['numeric', ['0.5', '12345678901234567890']],
    ['double precision', [1.5, NaN]],
    ['boolean', ['true', 'FALSE', true]],
    ['date', ['2027-01-31', '2028-02-29']],
    ['timestamp', ['2027-01-31 10:00', '2027-01-31T10:00:00.123456', '2027-02-01']],
    ['timestamptz', ['2027-01-31T10:00:00Z', '2027-01-31 10:00:00+05:30', new Date(0)]],
    ['time', ['10:00:00']],
    ['uuid', ['0b9c6f5e-1111-4222-8333-444455556666']],
    ['jsonb', [{ a: 1 }, [1], 5]],
    ['bytea', [Buffer.from('a')]],
  ])('is %s for %o', (type, values) => expect(columnOf(values)).toMatchObject({ type }));

  test.each<[unknown, unknown]>([
    ['1', '0150'],
    ['1', '+4917012345'],
    ['1', '1e5'],
    ['1', '9223372036854775808'],
    ['1', '12345678901234567890'],
    ['1', '-0'],
    ['1', ' 2'],
    ['1', '0x10'],
    ['1', '1_000'],
    ['1', 'NaN'],
    ['1', true],
    ['1.5', '.5'],
    ['1.5', '5.'],
    ['1.5', '01.5'],
    ['1.5', '-0.00'],
    ['1.5', '$2.50'],
    ['1.5', '1,5'],
    ['1.5', NaN],
    ['10.100.100.100', '192.168.100.200'],
    ['123 456 789', '1'],
    ['true', 'yes'],
    ['2027-01-31', '2027-02-29'],
    ['2027-01-31', '0000-01-01'],
    ['2027-01-31', '20270131'],
    ['2027-01-31 10:00:00', '2027-01-31 10:00:00Z'],
    ['2027-01-31', '2027-01-31 10:00:00+01'],
    ['2027-01-31 10:00:00', '2027-01-31 10:00:00.1234567'],
    ['2027-01-31 10:00:00', '2027-01-31 24:00:00'],
    ['2016-12-31 10:00:00', '2016-12-31 23:59:60'],
    ['31/01/2027', '01/31/2027'],
    ['1.2.10', '1.2.11'],
    ['1-2-3456', '2-3-4567'],
    ['10:00:00', '25:00:00'],
    ['0b9c6f5e-1111-4222-8333-444455556666', '0B9C6F5E-1111-4222-8333-444455556666'],
    [{ a: 1 }, 'text'],
    [null, ''],
  ])('is text when %o is followed by %o', (first, last) => {
    expect(columnOf([first, last])).toMatchObject({ type: 'text' });
    expect(columnOf([last, first]).doubt).toBeUndefined();
  });

  test.each<[string[], Partial<TableWishes>, string[]]>([
    [['1.234', '12,50', '-1.234.567,00'], {}, ['1234', '12.50', '-1234567.00']],
    [['1,234', '12.50'], {}, ['1234', '12.50']],
    [['1 234,50'], {}, ['1234.50']],
    [['1,234'], { decimalSeparator: ',' }, ['1.234']],
    [['1,234'], { decimalSeparator: '.' }, ['1234']],
    [['03/04/2027', '13/04/2027'], {}, ['2027-04-03', '2027-04-13']],
    [['03/04/2027', '04/13/2027'], {}, ['2027-03-04', '2027-04-13']],
    [['03/04/2027'], { dateFormat: 'mdy' }, ['2027-03-04']],
    [['03/04/27'], { dateFormat: 'dmy' }, ['2027-04-03']],
    [['04/04/2027', '5 Jan 2027 3:04 pm'], {}, ['2027-04-04T00:00:00', '2027-01-05T15:04:00']],
  ])('reads %j with %j as %j', (values, wishes, spelled) => {
    const { spell, doubt } = columnOf(values, wishes);
    expect([values.map(spell!), doubt]).toEqual([spelled, undefined]);
  });

  test.each([
    [['03/04/2027', '04/04/2027'], /ambiguous.*"dateFormat"/],
    [['2027-01-31', '03-04-2027 10:00'], /ambiguous/],
    [['31/01/27'], /two digits/],
    [['5 Jan 27'], /two digits/],
  ])('is asked about for %j', (values, problem) => {
    expect(columnOf(values).doubt).toEqual({
      code: 'AMBIGUOUS_DATE',
      isFatal: true,
      problem: expect.stringMatching(problem),
    });
    expect(columnOf(values, { textColumns: ['value'] })).toEqual({ heading: 'value', name: 'value', type: 'text' });
  });

  test('comes with a warning where a reading is only likely, or was refused', () => {
    const warned = (code: string) => ({ code, problem: expect.any(String) });
    expect(columnOf(['03.04.2027'])).toMatchObject({ type: 'date', doubt: warned('AMBIGUOUS_DATE') });
    expect(columnOf(['13/04/2027'], { dateFormat: 'mdy' })).toMatchObject({
      type: 'text',
      doubt: warned('AMBIGUOUS_DATE'),
    });
    expect(columnOf(['1,234'])).toMatchObject({ type: 'text', doubt: warned('AMBIGUOUS_NUMBER') });
    expect(columnOf(['25.000', '12'])).toMatchObject({ type: 'numeric', doubt: warned('AMBIGUOUS_NUMBER') });
    expect(design([{ weight: '1.234', price: '9.50' }])[0]!.doubt).toBeUndefined();
    expect(design([{ tags: '1,2', price: '9.50' }])[0]).toMatchObject({ doubt: warned('AMBIGUOUS_NUMBER') });
    expect(design([{ count: '1.234', price: '1,50' }])).toMatchObject([
      { type: 'text', doubt: warned('AMBIGUOUS_NUMBER') },
      { type: 'numeric' },
    ]);
  });
});
