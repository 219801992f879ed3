import { declareProperties, JobStartError } from 'batchwright';
import { describe, expect, expectTypeOf, test } from 'vitest';
import { TypedProperties } from '../../src/artifacts/properties/typed-properties.js';
import { isNearMiss } from '../../src/model/errors/suggestion.js';
import { uniqueName } from '../support/database.js';
import { jobXml, properties, testRuntime, type TestRuntimeOptions } from '../support/runtime.js';

const schema = uniqueName();

const mailer = `export default class Mailer {
  static declaredProperties = {
    server: { type: 'text', required: true },
    port: { type: 'integer', default: 25, min: 1, max: 65535 },
    'header.NAME': { type: 'text' },
  };
  constructor({ property }) { this.values = property.read(Mailer.declaredProperties); }
  process() { return this.values.server + ':' + this.values.port; }
}`;

/** A step on one line, with its properties on the next. */
const mail = (values: Record<string, string>, { id = 'mail', ref = 'Mailer', attributes = '', more = '' } = {}) =>
  `\n<step id="${id}" ${attributes}><batchlet ref="${ref}">\n${properties(values)}</batchlet>${more}</step>`;

async function project(body: string, { files, ...options }: TestRuntimeOptions = {}) {
  const all = { 'jobs/job.xml': jobXml('job', body), 'jobs/Mailer.js': mailer, ...files };
  const { runtime, operator } = await testRuntime({ schema, start: false, files: all, ...options });
  const start = (parameters?: Record<string, string>) => operator.start('job', parameters, { foreground: true });
  return {
    operator,
    start,
    run: async (parameters?: Record<string, string>) => operator.waitFor(await start(parameters)),
    validate: async () => (await runtime.jobs.validate(['job']))[0]!,
  };
}

test('read gives each declared property as its type, with defaults and families', () => {
  const declared = declareProperties({
    path: { type: 'text', required: true },
    wait: { type: 'duration', default: '2s' },
    mode: { type: ['add', 'replace'], default: 'add' },
    limit: { type: 'integer' },
    blank: { type: 'text', keepsEmpty: true },
    names: { type: (text) => text.split(','), default: 'a,b' },
    'size.NAME': { type: 'number' },
  });
  const given = { path: 'x', mode: ' REPLACE', limit: '', blank: '', 'size.a': '1.5', 'size.b': '' };
  const values = new TypedProperties(given, 'here').read(declared);
  expect(values).toEqual({
    path: 'x',
    wait: 2000,
    mode: 'replace',
    limit: undefined,
    blank: '',
    names: ['a', 'b'],
    'size.NAME': new Map([['a', 1.5]]),
  });
  expectTypeOf(values.mode).toEqualTypeOf<'add' | 'replace'>();
  expectTypeOf(values.limit).toEqualTypeOf<number | undefined>();
  expectTypeOf(values.names).toEqualTypeOf<string[]>();
  expectTypeOf(values['size.NAME']).toEqualTypeOf<Map<string, number>>();
});

test('a member of a family can stand in for a required property', () => {
  const declared = declareProperties({
    fields: { type: 'text', required: { unless: 'fields.PREFIX' } },
    'fields.PREFIX': { type: 'text' },
  });
  expect(new TypedProperties({ 'fields.D': 'id:4' }, 'here').read(declared).fields).toBeUndefined();
  expect(() => new TypedProperties({ 'fields.D': '' }, 'here').read(declared)).toThrow('"fields.PREFIX" is required');
});

test.each([
  ['dataSource', 'datasource', true],
  ['on-conflict', 'onConflict', true],
  ['tabel', 'table', true],
  ['keys', 'key', true],
  ['delimeter', 'delimiter', true],
  ['url', 'sql', false],
  ['ssl', 'sql', false],
  ['date', 'path', false],
  ['label', 'table', false],
  ['timeFormat', 'dateFormat', false],
  ['dataSourceLookup', 'datasource', false],
])('%s as a slip for %s: %s', (written, name, expected) => {
  expect(isNearMiss(written, name)).toBe(expected);
});

describe('validate and start refuse', () => {
  test.each([
    [{ server: 'a', Port: '1' }, 3, 'MISSPELT_PROPERTY', 'property "Port" is unknown. Did you mean "port"?'],
    [{ sever: 'a' }, 3, 'MISSPELT_PROPERTY', 'Did you mean "server"?'],
    [{ server: 'a', 'headers.To': 'b' }, 3, 'MISSPELT_PROPERTY', 'Did you mean "header.To"?'],
    [{ port: '1' }, 2, 'INVALID_PROPERTY', 'property "server" is required'],
    [{ server: 'a', port: '70000' }, 3, 'INVALID_PROPERTY', 'is "70000", but must be from 1 to 65535'],
  ])('%j', async (values, line, code, message) => {
    const { validate, start } = await project(mail(values));
    expect((await validate()).problems).toEqual([
      { file: 'jobs/job.xml', line, code, message: expect.stringContaining(message) },
    ]);
    await expect(start()).rejects.toThrow(message);
  });

  test('a misspelt property of a built-in in a later step, also under a name from batch.xml', async () => {
    const { start, operator } = await project(
      mail({ server: 'a' }, { attributes: 'next="sql"' }) +
        mail({ sql: 'select 1', dataSource: 'warehouse' }, { id: 'sql', ref: 'cleanUp' }),
      { files: { 'jobs/batch.xml': '<batch-artifacts><ref id="cleanUp" class="sqlBatchlet"/></batch-artifacts>' } },
    );
    const before = await operator.listExecutions();
    await expect(start()).rejects.toThrow(
      'jobs/job.xml:5: cleanUp: property "dataSource" is unknown. Did you mean "datasource"?',
    );
    expect(await operator.listExecutions()).toEqual(before);
  });
});

describe('a substituted value', () => {
  const fromParameters = { server: "#{jobParameters['server']}", port: "#{jobParameters['token']}" };

  test('passes validate, and is judged at the start without showing a secret', async () => {
    const { validate, start, run } = await project(mail(fromParameters));
    expect(await validate()).toMatchObject({ problems: [], warnings: [] });
    await expect(start()).rejects.toThrow(JobStartError);
    await expect(start({ server: 'a', token: 'hunter2' })).rejects.toThrow(
      `property "port" is the value of "#{jobParameters['token']}", but must be a whole number.`,
    );
    expect((await run({ server: 'a' })).steps[0]?.exitStatus).toBe('a:25');
  });

  test('may be absent for a step that a transition passes by', async () => {
    const first = (server: string) =>
      mail({ server }, { id: 'first', attributes: 'next="mail"', more: '<end on="done:25"/>' });
    const { run } = await project(first("#{jobParameters['first']}") + mail(fromParameters));
    expect((await run({ first: 'done' })).batchStatus).toBe('COMPLETED');
    expect(await run({ first: 'on' })).toMatchObject({ batchStatus: 'FAILED', error: { code: 'INVALID_PROPERTY' } });
  });

  test('from the environment is left to the worker, whose environment it is', async () => {
    const { operator } = await project(mail({ server: "#{systemProperties['ONLY_ON_WORKERS']}" }));
    expect((await operator.getJobExecution(await operator.start('job'))).batchStatus).toBe('STARTING');
  });

  test("from a partition's plan is judged in the partition", async () => {
    const plans = ['25', 'x'].map((port, at) => properties({ port }).replace('>', ` partition="${at}">`));
    const more = `<partition><plan partitions="2" threads="1">${plans.join('')}</plan></partition>`;
    const { run } = await project(mail({ server: 'a', port: "#{partitionPlan['port']}" }, { more }));
    const { steps } = await run();
    expect(steps[0]?.partitions.map(({ error }) => error?.code)).toEqual([undefined, 'INVALID_PROPERTY']);
  });
});

test('what has no effect is a warning of validate and of the execution', async () => {
  const classes = ['java.io.IOException', 'java.lang.Exception', 'com.acme.Mailer', 'code:23505', 'TypeError'];
  const { validate, run } = await project(
    properties({ 'batchwright.timout': '1h' }) +
      mail({
        host: 'a',
        server: "#{jobProperties['host']}",
        Server: 'b',
        beanType: 'java.util.Map',
        'batchwright.timeout': '1h',
      }) +
      `\n<step id="other"><chunk><reader ref="Mailer">${properties({ server: 'a' })}</reader>
      <writer ref="Mailer">${properties({ server: 'a' })}</writer><skippable-exception-classes>
      ${classes.map((name) => `<include class="${name}"/>`).join('')}</skippable-exception-classes></chunk></step>`,
  );
  const expected = [
    ['JSL_UNKNOWN_SETTING', 1, 'Did you mean "batchwright.timeout"?'],
    ['JSL_UNKNOWN_SETTING', 3, 'has no effect on a <batchlet>'],
    ['UNKNOWN_PROPERTY', 3, '"Server" is unknown'],
    ['UNKNOWN_PROPERTY', 3, 'The properties are server, port, header.NAME.'],
    ['UNMATCHED_EXCEPTION_CLASS', 6, '"java.io.IOException" matches no error'],
  ].map(([code, line, text]) => ({ code, line, message: expect.stringContaining(String(text)) }));
  const { valid, warnings } = await validate();
  expect(valid).toBe(true);
  expect(warnings.filter(({ code }) => code !== 'JSL_UNREACHABLE')).toMatchObject(expected);
  const execution = await run();
  expect(execution.batchStatus).toBe('COMPLETED');
  expect(execution.warnings.toSorted((a, b) => a.line! - b.line!)).toMatchObject(expected);
});

test("a factory's artifact is not held to the properties of the class that it replaces", async () => {
  const body = mail({ sever: 'a' });
  const replaced = await project(body, { artifacts: { Mailer: () => ({ process() {} }) } });
  expect(await replaced.run()).toMatchObject({ batchStatus: 'COMPLETED', warnings: [] });
  const left = await project(body, { artifacts: {} });
  expect((await left.run()).error?.code).toBe('MISSPELT_PROPERTY');
});
