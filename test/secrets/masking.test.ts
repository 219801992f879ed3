import type { StepExecution } from 'batchwright';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { problemOf } from '../../src/server/problem.js';
import { InvalidInputError } from '../../src/model/errors/errors.js';
import { placesOf } from '../support/places-of.js';
import { properties, testRuntime, type TestRuntimeOptions } from '../support/runtime.js';
import { until } from '../support/until.js';

const token = 'LEAK-0123456789abcdefghijklmnopqrstuvwxyz';
const batchlet = (ref: string, values: Record<string, string> = {}) =>
  `<step id="s"><batchlet ref="${ref}">${properties(values)}</batchlet></step>`;

async function loggedRuntime(options: TestRuntimeOptions) {
  vi.stubEnv('CRM_TOKEN', token);
  onTestFinished(() => void vi.unstubAllEnvs());
  const lines: string[] = [];
  const logger = pino({ level: 'trace' }, { write: (line) => lines.push(line) });
  return { ...(await testRuntime({ logger, ...options })), lines };
}

test("a callback's error and log lose the secrets of the environment and of datasources", async () => {
  const alerts: unknown[] = [];
  const { runtime, schema, lines } = await loggedRuntime({
    datasources: { shop: 'postgres://ann:LEAK%2Fpassword@127.0.0.1/unused' },
    alerts: (alert) => void alerts.push(alert),
    artifacts: {
      Crm: ({ log }) => ({
        timeout() {
          log.info({ sent: token }, `sent ${token}`);
          throw new Error(`401 for ${token} and LEAK/password`);
        },
      }),
    },
  });
  await runtime.timers.create({ id: 't', callback: 'Crm', retry: { times: 0 }, schedule: { held: true } });
  await runtime.timers.fire('t');
  await until(() => alerts.length > 0);

  expect((await runtime.timers.history('t'))[0]?.reason).toContain('401 for ******** and ********');
  expect(lines.join()).toContain('sent ********');
  expect(JSON.stringify([lines, alerts])).not.toContain('LEAK');
  expect(await placesOf(schema, 'LEAK')).toEqual([]);
});

test("the runtime's own log and the API's problems are masked, whoever writes them", async () => {
  const { runtime, run, lines } = await loggedRuntime({
    jobs: { j: batchlet('b') },
    artifacts: { b: () => ({ process: () => `saw ${token}` }) },
  });
  runtime.events.on('jobStarted', () => Promise.reject(new Error(token)));
  runtime.log.error({ err: new Error(token) }, 'a fault');

  expect((await run('j')).steps[0]?.exitStatus).toBe('saw ********');
  expect(lines.join()).toContain('a listener of jobStarted threw: ********');
  expect(lines.join()).not.toContain('LEAK');
  expect(problemOf(new InvalidInputError('INVALID_OPTION', `not ${token}`)).detail).toBe('not ********');
});

test("a command's output is masked before it is cut, and through colours and line breaks", async () => {
  const script = `const { CRM_TOKEN: token, PGPASSWORD } = process.env;
    console.error([
      'x'.repeat(1998) + token,
      'x'.repeat(1975) + ' https://ann:LEAK-in-a-long-url@host/',
      token.slice(0, 2) + '\\x1b[1m' + token.slice(2),
      token.slice(0, 3) + '\\n' + token.slice(3),
      PGPASSWORD,
    ].join('\\n'));
    process.exitCode = 1;`;
  const command = { command: process.execPath, args: JSON.stringify(['-e', script]) };
  const { run, schema } = await loggedRuntime({
    jobs: { j: batchlet('commandBatchlet', { ...command, 'env.PGPASSWORD': "#{jobParameters['p']}" }) },
  });
  const { error } = await run('j', { p: 'LEAK-by-a-property' });

  expect(
    error?.message
      .replace(/x{100,}/g, '')
      .split('\n')
      .slice(1),
  ).toEqual(['**…', ' https://ann:********@hos…', '********', '********', '********']);
  expect(await placesOf(schema, 'LEAK')).toEqual(['execution_detail.job_xml', 'job_execution.parameters']);
});

test.each([
  ['a ref from the environment', batchlet("#{systemProperties['CRM_TOKEN']}")],
  ['a ref from a parameter', batchlet("#{jobParameters['password']}")],
  ['a property', batchlet('commandBatchlet', { command: 'true', killAfter: "#{jobParameters['password']}" })],
  [
    'a property from the environment',
    batchlet('commandBatchlet', { command: 'true', killAfter: "#{systemProperties['CRM_TOKEN']}" }),
  ],
])('the error about %s does not quote its secret', async (_name, job) => {
  const { run } = await loggedRuntime({ jobs: { j: job } });
  const error = await run('j', { password: 'LEAK-parameter' }).then(
    (execution) => execution.error,
    (refusal: Error) => ({ message: refusal.message, cause: refusal.cause }),
  );
  expect(error?.message).toContain('j.xml');
  expect(JSON.stringify(error)).not.toContain('LEAK');
});

test('masking changes no checkpoint, no item to replay and no transition', async () => {
  const seen: unknown[] = [];
  const { run, rerun } = await testRuntime({
    jobs: {
      j: `<step id="route"><batchlet ref="route"/><next on="BRANCH_4711" to="load"/><end on="*"/></step>
        <step id="load"><chunk item-count="1"><reader ref="reader"/><writer ref="writer"/></chunk></step>`,
    },
    artifacts: {
      route: () => ({ process: () => 'BRANCH_4711' }),
      reader: ({ job, reject, rejectsOf }) => {
        const items = ['first'];
        return {
          async open(checkpoint: unknown) {
            if (!job.parameters.first) return;
            seen.push(checkpoint, (await rejectsOf(Number(job.parameters.first)))[0]?.item);
            items.length = 0;
          },
          readItem() {
            if (job.parameters.first) return null;
            if (items.length === 0) throw new Error('later');
            reject({ pin: job.parameters.password }, new Error('refused'));
            return items.pop();
          },
          checkpointInfo: () => `after ${job.parameters.password}`,
        };
      },
      writer: () => ({ writeItems() {} }),
    },
  });
  const failed = await run('j', { password: '4711' });
  await rerun(failed, { password: '********', first: String(failed.executionId) });
  expect(seen).toEqual(['after 4711', { pin: '4711' }]);
});

test("an analyzer does not show a partition's secret, nor a decider that of an earlier execution", async () => {
  const { run, rerun, lines } = await loggedRuntime({
    jobs: {
      j: `<step id="s" next="d">
          <batchlet ref="part">${properties({ apiKey: "#{partitionPlan['apiKey']}" })}</batchlet>
          <partition><mapper ref="plan"/><analyzer ref="plan"/></partition>
        </step>
        <decision id="d" ref="decider"><fail on="*"/></decision>`,
    },
    artifacts: {
      part: (context) => ({ process: () => `used ${context.properties.apiKey}` }),
      plan: ({ log, step }) => ({
        mapPartitions: () => ({ partitionProperties: [{ apiKey: 'LEAK-planned' }] }),
        analyzeStatus(_batchStatus: string, exitStatus: string) {
          log.info(`heard ${exitStatus}`);
          step.exitStatus = exitStatus;
        },
      }),
      decider: () => ({ decide: ([step]: StepExecution[]) => step?.exitStatus }),
    },
  });
  const failed = await run('j');
  const restarted = await rerun(failed);

  expect([failed.exitStatus, restarted.exitStatus]).toEqual(['used ********', '********']);
  expect(JSON.stringify([failed, restarted, lines])).not.toContain('LEAK');
});
