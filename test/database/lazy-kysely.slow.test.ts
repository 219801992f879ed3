import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cliProject } from '../support/cli.js';
import { query } from '../support/database.js';
import { until } from '../support/until.js';

/** Preloaded into every process and thread. It notes that it is there, and then each `require` of kysely. */
const probe = `
  const Module = require('node:module');
  const note = (what) => require('node:fs').appendFileSync(__dirname + '/loads.txt', what + '\\n');
  note(require('node:path').basename(process.argv[1] ?? 'thread'));
  const load = Module._load;
  Module._load = function (name, ...rest) {
    if (/^kysely/.test(name)) note('kysely');
    return load.call(this, name, ...rest);
  };`;

const chunk = '<chunk item-count="2"><reader ref="Numbers"/><writer ref="Picky"/></chunk>';
const jobs = {
  load: `<step id="a" next="b">${chunk}</step><step id="b">${chunk}<partition><plan partitions="2"/></partition></step>`,
  broken: '<step id="a"><batchlet ref="Broken"/></step>',
};
const files = {
  'probe.cjs': probe,
  'jobs/Numbers.js': `export default class Numbers { n = 0; readItem() { return this.n < 5 ? ++this.n : null; } }`,
  'jobs/Picky.js': `export default class Picky {
    constructor(context) { this.context = context; }
    writeItems(items) { this.context.log.info('writing'); if (items[0] === 1) this.context.reject(1, new Error('no')); }
  }`,
  'jobs/Broken.js': `export default class Broken { process() { throw new Error('broken'); } }`,
};

test('kysely is not loaded to start, claim or run a job, to fire a timer or to deliver an alert', async () => {
  let posts = 0;
  const webhook = createServer((_request, response) => {
    posts++;
    response.end();
  });
  await new Promise<void>((resolve) => webhook.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void webhook.close());
  const plain = cliProject({ jobs, files });
  const { projectDir, schema } = plain;
  const env = {
    NODE_OPTIONS: `--require ${JSON.stringify(join(projectDir, 'probe.cjs'))}`,
    BATCHWRIGHT_ALERT_WEBHOOK: `http://127.0.0.1:${(webhook.address() as AddressInfo).port}/`,
  };
  const probed = cliProject({ projectDir, schema, env });
  const loads = () => readFileSync(join(projectDir, 'loads.txt'), 'utf8').split('\n');

  expect(await probed.json('start', 'load')).toMatchObject({ batchStatus: 'COMPLETED' });
  expect(await probed.json('start', 'broken')).toMatchObject({ batchStatus: 'FAILED' });
  expect(await probed.json('restart', 2)).toMatchObject({ batchStatus: 'FAILED' });
  expect(await probed.run('start', 'load', '--detach')).toMatchObject({ code: 0 });
  expect(await plain.run('timer', 'add', 'soon', '--job', 'load', '--in', '1s')).toMatchObject({ code: 0 });
  const worker = await probed.worker();
  const completed = `select from ${schema}.job_execution where batch_status = 'COMPLETED'`;
  await until(async () => posts >= 2 && (await query(completed)).length === 3, 'the alerts and the queued jobs');
  await worker.kill();
  expect(loads()).toContain('job-process.js');
  expect(loads()).not.toContain('kysely');

  await probed.run('executions');
  expect(loads()).toContain('kysely');
});
