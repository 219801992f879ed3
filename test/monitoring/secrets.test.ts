import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addProcessSecrets, Redactor } from '../../src/model/secrets/redactor.js';
import { storeError } from '../../src/model/errors/stored-error.js';
import { cliProject } from '../support/cli.js';
import { tempFolder, writeFiles } from '../support/folder.js';
import { placesOf } from '../support/places-of.js';
import { properties, testRuntime } from '../support/runtime.js';
import { webhookServer } from './monitored-jobs.js';

/** Every secret has "LEAK" in it, and every value from the environment has "ENV". */
const parameters = {
  dbPassword: `LEAK "one" & 'two' /three`,
  pin: 'LEAK-declared',
  privateKey: '-----BEGIN KEY-----\nLEAK-first-line\nLEAK-second-line',
  source: 'postgres://ann:LEAK%2Fin-a-url@db/shop?api_key=LEAK-in-a-query',
};

const careless = `import { inspect } from 'node:util';
export default class {
  constructor(context) { this.context = context; }
  process() {
    const { job, log, properties, reject } = this.context;
    const all = [...Object.values(job.parameters), ...Object.values(properties)];
    log.info(job.parameters);
    log.info({ context: this.context, [job.parameters.pin]: all }, 'all of it: %s', all.join(' '));
    log.child({ url: encodeURIComponent(job.parameters.dbPassword) }).warn(JSON.stringify(all));
    log.info(decodeURIComponent(new URL(job.parameters.source).password) + inspect(job.parameters.privateKey));
    reject({ sent: [job.parameters.pin] }, new Error(all.join()), { source: properties.folder });
    job.exitStatus = 'saw ' + job.parameters.pin;
    if (job.parameters.pin === 'LEAK-declared' && job.parameters.attempt === '2') return 'GOT THE PIN';
    throw Object.assign(new Error(all.join(), { cause: all }), { code: job.parameters.pin });
  }
}`;

const job = `${properties({ 'batchwright.secrets': 'pin' })}
  <step id="files" next="command">
    <chunk>
      <reader ref="csvReader">${properties({ path: "#{partitionPlan['path']}" })}</reader>
      <writer ref="csvWriter">${properties({ path: "#{partitionPlan['path']}.out" })}</writer>
    </chunk>
    <partition><mapper ref="filesMapper">${properties({ path: "#{systemProperties['FOLDER']}/*.csv" })}</mapper></partition>
  </step>
  <step id="command" next="careless"><batchlet ref="commandBatchlet">${properties({
    command: process.execPath,
    args: '-p process.env.KEY+process.env.UNASKED_TOKEN+process.env.BATCHWRIGHT_ALERT_WEBHOOK',
    'env.KEY': "#{jobParameters['privateKey']}",
  })}</batchlet></step>
  <step id="careless"><batchlet ref="Careless">${properties({
    folder: "#{systemProperties['FOLDER']}",
    url: "#{systemProperties['SERVICE_URL']}",
    token: "#{systemProperties['SERVICE_TOKEN']}",
    configured: "#{systemProperties['signingSecret']}",
  })}</batchlet></step>`;

test('a careless job leaks no secret to any output, stores no value of the environment, and restarts with its secrets', async () => {
  const { url, posts } = await webhookServer();
  const folder = `${tempFolder()}/ENV-folder`;
  writeFiles(folder, { 'a.csv': 'n\n1\n' });
  const project = cliProject({
    jobs: { careless: job },
    files: {
      'jobs/Careless.js': careless,
      'batchwright.config.js': `export default { systemProperties: { signingSecret: 'LEAK-configured' } };`,
    },
    env: {
      FOLDER: folder,
      SERVICE_URL: 'https://ann:ENV-LEAK@ENV-host/',
      SERVICE_TOKEN: 'ENV-LEAK-token',
      UNASKED_TOKEN: 'ENV-LEAK-unasked',
      BATCHWRIGHT_ALERT_WEBHOOK: `${url}/ENV-LEAK`,
      BATCHWRIGHT_LOG_LEVEL: 'trace',
    },
  });
  const pairs = Object.entries(parameters).map((pair) => pair.join('='));

  const failed = await project.run('start', 'careless', ...pairs);
  const restarted = await project.run('restart', 1, 'attempt=2', '--json');

  expect([failed.code, posts.length], failed.stderr).toEqual([1, 2]);
  expect(restarted.json().steps).toMatchObject([{ exitStatus: 'GOT THE PIN' }]);
  const { runtime, operator } = await testRuntime({
    projectDir: project.projectDir,
    schema: project.schema,
    start: false,
  });
  await runtime.timers.create({ id: 't', job: 'careless', parameters, schedule: { held: true } });
  const logs = await operator.getLogs(1);
  const outputs = JSON.stringify([
    ...[failed.stdout, failed.stderr, restarted.stdout, restarted.stderr, posts.map(({ body }) => body), logs],
    ...[await operator.listExecutions(), await operator.getParameters(2), await operator.getRejects(1)],
    ...[await runtime.alerts.list(), await runtime.timers.list(), await runtime.metrics()],
  ]);
  expect(outputs.match(/.{0,80}LEAK.{0,40}/g)).toBeNull();
  expect(logs.map(({ message }) => message).join()).toContain('${FOLDER} ${SERVICE_URL} ******** ********');
  expect(await placesOf(project.schema, 'ENV-')).toEqual([]);
  expect(await placesOf(project.schema, 'LEAK')).toEqual([
    'job_execution.parameters',
    'rejected_record.item',
    'timer.definition',
  ]);
});

test('a masked value that is sent back to restart stands for the stored one', async () => {
  const seen: unknown[] = [];
  const { operator, run, rerun } = await testRuntime({
    jobs: { j: '<step id="s"><batchlet ref="b"/></step>' },
    artifacts: { b: ({ job }) => ({ process: () => (seen.push(job.parameters), Promise.reject(new Error())) }) },
  });
  const failed = await run('j', parameters);
  await rerun(failed, await operator.getParameters(failed.executionId));
  expect(failed.parameters.source).toBe('postgres://ann:********@db/shop?api_key=********');
  expect(seen).toEqual([parameters, parameters]);
});

test('no half of a secret stays where a long message is cut', () => {
  const error = new Error(`${'x'.repeat(3990)}LEAK-across-the-cut`);
  expect(storeError(error, new Redactor({ token: 'LEAK-across-the-cut' })).stack).not.toContain('LEAK');
});

test('short and common values of the environment do not garble a message', () => {
  const env = { PWD: '/home/ann/project', PGPASSWORD: 'postgres', USE_TOKEN: 'true' };
  const message = 'postgresWriter at /home/ann/project is true';
  addProcessSecrets(env);
  expect(new Redactor().redact(message)).toBe(message);
});

test('any secret is masked in any text around it', () => {
  const secret = fc.string({ unit: 'grapheme', minLength: 4 }).filter((text) => !text.includes('*'));
  fc.assert(
    fc.property(secret, fc.string(), fc.string(), (token, before, after) => {
      expect(new Redactor({ token }).redact(before + token + after)).not.toContain(token);
    }),
    { seed: 8, numRuns: 300 },
  );
});
