import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openProject } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { draftOf, inspectJob, parseJob } from '../../src/jsl/job-document.js';
import { acceptParameters } from '../../src/jsl/parameters/accept-parameters.js';
import { typedParameters } from '../../src/jsl/parameters/parameter-types.js';
import { serverFor } from '../server/test-server.js';
import { cliProject } from '../support/cli.js';
import { uniqueName } from '../support/database.js';
import { jobXml, properties, testRuntime } from '../support/runtime.js';

const schema = uniqueName();
const prefixed = (values: Record<string, string>) =>
  properties(Object.fromEntries(Object.entries(values).map(([name, value]) => [`batchwright.${name}`, value])));
const work = (value = '') => `<step id="work"><batchlet ref="work">${properties({ value })}</batchlet></step>`;
const declarations = {
  'parameter.day': 'date',
  'parameterDescription.day': 'The day to load',
  'parameter.limit': 'integer',
  'parameterDefault.limit': '100',
  'parameter.region': 'north|south?',
  'parameter.pin': 'integer?',
  secrets: 'pin',
};
const orders = prefixed(declarations) + work("#{jobParameters['limit']}");
const day = '2027-02-01';

describe('a value', () => {
  function read(type: string, text: string) {
    const job = draftOf(parseJob(jobXml('job', prefixed({ 'parameter.x': type }) + work()), 'job.xml'));
    const stored = acceptParameters('job', job, { x: text });
    return [stored.x, typedParameters(job.parameters, stored).x];
  }

  test.each([
    ['text', ' a ', ' a ', ' a '],
    ['integer', ' +007 ', '007', 7],
    ['integer?', ' ', undefined, undefined],
    ['number', '-1e3', '-1e3', -1000],
    ['boolean', 'TRUE', 'true', true],
    ['date', '2028-02-29', '2028-02-29', '2028-02-29'],
    ['duration', '1h30m', '1h30m', 5_400_000],
    ['syd | nörd', 'no\u0308rd', 'nörd', 'nörd'],
  ])('of type %s that is %j is stored as %j and means %j', (type, text, stored, value) => {
    expect(read(type, text)).toEqual([stored, value]);
  });

  test.each([
    ['text', '', undefined],
    ['integer', '1,000', '1000'],
    ['integer', '1.000', '1000'],
    ['integer', '1e3', '1000'],
    ['integer', '1.5', undefined],
    ['integer', '9007199254740993', undefined],
    ['number', '1,5', '1.5'],
    ['number', '1,000', undefined],
    ['number', '0x10', undefined],
    ['number', '1e999', undefined],
    ['boolean', 'yes', 'true'],
    ['date', '2027-02-30', undefined],
    ['date', '2027-13-01', undefined],
    ['date', '2027/2/1', '2027-02-01'],
    ['date', '01/02/2027', undefined],
    ['duration', '90', undefined],
    ['duration', '5 minutes', '5m'],
    ['north|south', 'North', 'north'],
  ])('of type %s that is %j is refused, with the suggestion %j', (type, text, meant) => {
    const ending = meant ? ` Did you mean "${meant}"\\?$` : '\\.$';
    expect(() => read(type, text)).toThrow(new RegExp(`"x" is .*${ending}`));
  });
});

test.each([
  [{ 'parameter.n': 'intger' }, 'Did you mean "integer"?'],
  [{ 'parameter.n': "#{jobParameters['type']}" }, 'with no substitution'],
  [{ 'parameter.n': 'integer', 'parameterDefault.n': 'many' }, 'the default of the parameter "n" must be a whole'],
  [{ 'parameter.n': 'text', 'parameterDefault.n': "#{systemProperties['HOME']}" }, 'must be a plain value'],
  [{ 'parameter.limit': 'text', 'parameterDefault.limt': '1' }, 'Did you mean "limit"?'],
  [{ 'parameter.n': 'text', 'parameter.n.default': '1' }, 'name the property batchwright.parameterDefault.n.'],
])('the declaration %j is a problem of the file', (values, message) => {
  expect(inspectJob(jobXml('job', prefixed(values) + work()), 'job.xml').problems).toMatchObject([
    { code: 'JSL_INVALID_PARAMETER', line: 1, message: expect.stringContaining(message) },
  ]);
});

test('a misspelt declaration, and a use of what is not declared, are warned of', () => {
  const body = prefixed({ 'parameter.day': 'date', 'parameters.n': 'text' }) + work("#{jobParameters['dya']}");
  expect(inspectJob(jobXml('job', body), 'job.xml').warnings.map(({ message }) => message)).toEqual([
    expect.stringContaining('Did you mean "batchwright.parameter.n"?'),
    expect.stringContaining('is used but not declared, so no start can give it. Did you mean "day"?'),
  ]);
});

/** `work` fails when it is given 1, and otherwise returns what it is given. */
async function project(job: string, files = {}) {
  const name = uniqueName('job');
  const started = await testRuntime({
    schema,
    start: false,
    jobs: { [name]: job },
    files,
    artifacts: {
      work: ({ properties: { value } }) => ({
        process: () => (value === '1' ? Promise.reject(new Error('on purpose')) : value),
      }),
    },
  });
  const { operator } = started;
  const run = async (parameters: Record<string, string>) =>
    operator.waitFor(await operator.start(name, parameters, { foreground: true }));
  return { ...started, name, run };
}

test('a start with wrong parameters makes no execution, names every fault, and shows no secret', async () => {
  const { run, operator, name } = await project(orders);
  const error = await run({ dya: day, region: 'nort', pin: 'x1' }).catch((thrown) => thrown);
  expect(error.code).toBe('INVALID_PARAMETERS');
  expect(error.message).toMatch(/"dya". Did you mean "day".*The day to load\) is missing.*"north"\?.*"pin" must be/s);
  expect(error.message).not.toContain('x1');
  expect(await operator.listExecutions({ job: name })).toEqual([]);
});

test('defaults are stored with the execution, and what a timer adds is allowed', async () => {
  const { parameters, steps } = await (await project(orders)).run({ day, region: '', timerId: 't' });
  expect([parameters, steps[0]?.exitStatus]).toEqual([{ day, limit: '100', timerId: 't' }, '100']);
});

test('a restart is judged by the file as it is now, and may keep a name that it had', async () => {
  const { run, operator, projectDir, name } = await project(work("#{jobParameters['limit']}"));
  const { executionId } = await run({ limit: '1', old: 'x' });
  writeFileSync(join(projectDir, `jobs/${name}.xml`), jobXml(name, orders));
  const restart = (parameters: Record<string, string>) =>
    operator.restart(executionId, parameters, { foreground: true, reuseParameters: true });
  await expect(restart({})).rejects.toThrow('is missing');
  await expect(restart({ day, limt: '2' })).rejects.toThrow('Did you mean "limit"?');
  const { parameters } = await operator.waitFor(await restart({ day, limit: '' }));
  expect(parameters).toEqual({ day, limit: '100', old: 'x' });
});

test('a job that declares none warns of a near miss, and of nothing else', async () => {
  const { run } = await project(work("#{jobParameters['name']}"));
  expect((await run({ nmae: 'Ada', other: 'x' })).warnings).toMatchObject([
    { code: 'UNUSED_PARAMETER', message: expect.stringMatching(/"nmae".*Did you mean "name"/) },
  ]);
  expect((await run({ name: 'Ada', names: 'x' })).warnings).toEqual([]);
});

test('a timer is refused when it is added or changed, and stores no defaults', async () => {
  const { runtime, name } = await project(prefixed({ ...declarations, 'parameter.scheduledDate': 'date' }) + work());
  const add = (parameters: Record<string, string>) =>
    runtime.timers.create({ job: name, schedule: { every: '1h' }, parameters });
  await expect(add({})).rejects.toThrow('"day" (The day to load) is missing');
  const { id, parameters } = await add({ day, pin: '1234' });
  expect(parameters).toEqual({ day, pin: '********' });
  await expect(runtime.timers.update(id, { parameters: { day: 'today' } })).rejects.toThrow('"day" is "today"');
  await runtime.timers.update(id, { parameters: { ...parameters, limit: '5' } });
});

test('a timer in timers.xml is refused by validation, and by a worker', async () => {
  const xml = `<timers>\n<timer id="nightly" job="orders" every="1h"><parameter name="dya" value="${day}"/></timer></timers>`;
  const { projectDir, runtime } = await testRuntime({ jobs: { orders }, files: { 'jobs/timers.xml': xml } });
  expect(await (await openProject({ projectDir })).checkTimers()).toMatchObject([
    { file: 'jobs/timers.xml', line: 2, code: 'INVALID_PARAMETERS' },
  ]);
  expect(await runtime.timers.find('nightly')).toBeUndefined();
});

test('the API describes them, and answers a wrong one with 400', async () => {
  const { runtime, name } = await project(prefixed({ ...declarations, 'parameterDefault.pin': '4711' }) + work());
  const { server } = await serverFor(runtime);
  const [{ parameters }] = (await (await fetch(`${server.url}/api/jobs`)).json()) as [{ parameters: unknown }];
  expect(parameters).toMatchObject([
    { name: 'day', type: 'date', required: true, default: null, description: 'The day to load' },
    { name: 'limit', type: 'integer', required: false, default: '100' },
    { name: 'region', type: 'choice', choices: ['north', 'south'] },
    { name: 'pin', secret: true, default: '********' },
  ]);
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
  const answer = await fetch(`${server.url}/api/jobs/${name}/executions`, request);
  expect([answer.status, await answer.json()]).toMatchObject([400, { code: 'INVALID_PARAMETERS' }]);
});

test('the command line lists them, and exits with 2 for a wrong one', async () => {
  const { run } = cliProject({ jobs: { orders } });
  expect((await run('jobs')).stdout).toMatch(/orders +day +date +required +The day to load\n +limit +integer +100/);
  expect(await run('start', 'orders', 'day=2027-02-30')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"day" is "2027-02-30"'),
  });
});
