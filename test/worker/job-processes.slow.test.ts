import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'vitest';
import { isAlive } from '../support/is-alive.js';
import { properties } from '../support/runtime.js';
import { until } from '../support/until.js';
import { batchlet, type Cluster, oneToTen, test } from './cluster.js';

const isolated = { 'batchwright.isolation': 'process' };
const read = ({ folder }: Cluster, file: string) =>
  existsSync(join(folder, file)) ? readFileSync(join(folder, file), 'utf8') : '';

test('jobs share one process, but an isolated job has its own, with its partitions, until it ends', async ({
  cluster,
}) => {
  await cluster.setUp({ one: {}, two: {}, own: { job: isolated, partitions: 2 } });
  const worker = cluster.spawn();
  for (const job of ['one', 'own', 'two']) {
    expect(await cluster.outcomes(await cluster.operator.start(job))).toEqual(['COMPLETED']);
  }
  const visits = ['one', 'two', 'own.0', 'own.1'].map((tag) => cluster.visits(`${tag}.read1`)[0]);
  const [one, two, own, ownToo] = visits.map(({ pid }) => pid);
  expect(visits.map(({ parentPid }) => parentPid)).toEqual(Array(4).fill(worker.pid));
  expect([one === two, own === ownToo, one === own]).toEqual([true, true, false]);
  await until(() => !isAlive(own));
});

for (const action of ['fillHeap', 'fillBuffers'] as const) {
  test(`memoryLimit ends a job that passes it by "${action}", and no other`, async ({ cluster }) => {
    const limit = { 'batchwright.memoryLimit': '64MB', 'batchwright.recovery': 'manual' };
    await cluster.setUp({ load: {}, modest: { job: limit }, hog: { body: batchlet, job: limit } });
    const release = cluster.trap('load.wrote6', 'wait');
    cluster.trap('hog.work', action, false);
    cluster.spawn();
    const innocent = await cluster.operator.start('load');
    await cluster.reached('load.wrote6');

    const error = { code: 'OUT_OF_MEMORY', message: expect.stringContaining('batchwright.memoryLimit of 64 MB') };
    expect(await cluster.history(await cluster.operator.start('hog'))).toMatchObject([
      { batchStatus: 'FAILED', error },
    ]);
    const foreground = cluster.spawn({}, ['start', 'hog']);
    expect([await foreground.exited, foreground.output]).toEqual([1, error.message]);
    release();
    for (const id of [innocent, await cluster.operator.start('modest')]) {
      expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
    }
  });
}

test('a stop or a timeout ends an isolated job whatever it does, and it can be restarted', async ({ cluster }) => {
  const job = { ...isolated, 'batchwright.timeout': '1h', 'batchwright.timeoutGrace': '200ms' };
  await cluster.setUp({ own: { job } });
  cluster.spawn();
  for (const tag of ['spin', 'hang', 'blockInProgram'] as const) {
    const release = cluster.trap(`${tag}.wrote6`, tag);
    const id = await cluster.operator.start('own', { tag });
    const { pid } = await cluster.reached(`${tag}.wrote6`);
    await cluster.operator.stop(id);
    expect(await cluster.history(id)).toMatchObject([
      { batchStatus: 'STOPPED', error: null, steps: [{ batchStatus: 'STOPPED' }] },
    ]);
    await until(() => !isAlive(pid));
    release();
    expect(await cluster.outcomes(await cluster.operator.restart(id, { tag }))).toEqual(['COMPLETED']);
    expect(await cluster.rows(tag)).toEqual(oneToTen);
  }

  cluster.trap('own.wrote6', 'spin');
  const id = await cluster.operator.start('own');
  const { pid } = await cluster.reached('own.wrote6');
  await cluster.sql(`update $schema.job_execution set deadline = now() where end_time is null`);
  expect(await cluster.outcomes(id)).toEqual(['FAILED timeout']);
  await until(() => !isAlive(pid));
  expect(await cluster.client.alerts.list()).toMatchObject([{ executionId: id }]);
});

/** A program that notes its own pid and its child's, ignores SIGTERM, and ends at once the second time. */
const script = 'trap "" TERM; [ -e pids ] && exit; sleep 600 & echo $$ $! > pids; wait';
const commandOf = (text: string) =>
  `<batchlet ref="commandBatchlet">${properties({ command: 'sh', directory: "#{jobProperties['folder']}", args: JSON.stringify(['-c', text]) })}</batchlet>`;
const command = commandOf(script);
const programPids = async (cluster: Cluster) =>
  (await until(() => /^(\d+) (\d+)\n/.exec(read(cluster, 'pids')))).slice(1).map(Number);

for (const signal of ['SIGKILL', 'SIGSTOP'] as const) {
  test(`after ${signal} of a worker its jobs are taken over, and none of its processes runs on`, async ({
    cluster,
  }) => {
    await cluster.setUp({ command: { body: command }, own: { job: isolated }, load: {} });
    const worker = cluster.spawn({ LEASE: '4s' });
    const ids = [await cluster.operator.start('command')];
    const pids = await programPids(cluster);
    for (const job of ['own', 'load']) {
      cluster.trap(`${job}.wrote6`, 'block', false);
      ids.push(await cluster.operator.start(job));
      pids.push((await cluster.reached(`${job}.wrote6`)).pid);
    }
    worker.signal(signal);
    await until(() => !pids.some(isAlive), 'its processes to end');
    for (const job of ['own', 'load']) cluster.trap(`${job}.wrote6`, 'wait')();

    await cluster.join();
    for (const id of ids) expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost', 'COMPLETED']);
    for (const tag of ['own', 'load']) expect(await cluster.rows(tag)).toEqual(oneToTen);
  });
}

test('a SIGTERM to every process of a service hands a program over, even one that then exits with 0', async ({
  cluster,
}) => {
  const polite = 'trap "exit 0" TERM; [ -e pids ] && exit; sleep 600 & echo $PPID > parent; echo $$ $! > pids; wait';
  await cluster.setUp({ command: { body: commandOf(polite) } });
  const worker = cluster.spawn();
  const id = await cluster.operator.start('command');
  const pids = await programPids(cluster);
  for (const pid of [worker.pid, Number(read(cluster, 'parent')), ...pids]) process.kill(pid, 'SIGTERM');
  expect(await worker.exited).toBe(0);
  await cluster.join();
  expect(await cluster.outcomes(id)).toEqual(['STOPPED handover', 'COMPLETED']);
});

test('a program that a job started by itself ends when that job is cut off at a shutdown', async ({ cluster }) => {
  await cluster.setUp({ own: { body: '<batchlet ref="Own"/>' } });
  cluster.write({
    'jobs/Own.js': `import { spawn } from 'node:child_process';
      import { once } from 'node:events';
      export default class Own {
        process() { return once(spawn('sh', ['-c', ${JSON.stringify(script)}], { stdio: 'ignore' }), 'exit'); }
      }`,
  });
  const worker = cluster.spawn({}, ['worker', '--grace', '0s']);
  await cluster.operator.start('own');
  const pids = await programPids(cluster);
  cluster.defer(() => pids.filter(isAlive).map((pid) => process.kill(pid, 'SIGKILL')));
  worker.signal('SIGTERM');
  await worker.exited;
  await until(() => !pids.some(isAlive), 'the program to end');
});

test('a stray rejection fails its step, though the code goes on as if all were well', async ({ cluster }) => {
  await cluster.setUp({
    load: {},
    task: { body: '<batchlet ref="Hasty"/>' },
    part: { body: '<batchlet ref="Hasty"/>', partitions: 1 },
    parts: { body: '<batchlet ref="Hasty"/>', partitions: 2 },
  });
  cluster.write({
    'jobs/Hasty.js': `export default class Hasty { process() { Promise.reject(new Error('forgot to await')); } }`,
  });
  cluster.trap('load.wrote6', 'forgetAwait');
  cluster.spawn();
  for (const job of ['load', 'task', 'part', 'parts']) {
    expect(await cluster.history(await cluster.operator.start(job)), job).toMatchObject([
      { batchStatus: 'FAILED', error: { message: 'forgot to await' }, steps: [{ batchStatus: 'FAILED' }] },
    ]);
  }
  expect(await cluster.rows('load')).toEqual([1, 2, 3, 4]);
});

test('a program does not outlive a foreground run that is killed', async ({ cluster }) => {
  await cluster.setUp({ command: { body: commandOf(`echo ready; ${script}`) } });
  const run = cluster.spawn({}, ['start', 'command']);
  const pids = await programPids(cluster);
  // The program may be under way before its parent has had a turn to tie it, which it does before it reads any output.
  await until(() => run.output.includes('ready'), "the program's output");
  expect(pids.every(isAlive)).toBe(true);
  await run.kill();
  await until(() => !pids.some(isAlive), 'the program to end');
});

test('the configuration file, logs and traces serve a job process as they do its worker', async ({ cluster }) => {
  await cluster.setUp({ made: { body: '<batchlet ref="made"/>', partitions: 1, job: isolated } });
  const sdk = createRequire(import.meta.url).resolve('@opentelemetry/sdk-trace-node');
  cluster.write({
    'batchwright.config.js': `export default {
      artifactFactory: (ref, { log }) => ({ process: () => log.info('from the factory') }),
    };`,
    'tracing.cjs': `const { NodeTracerProvider, BatchSpanProcessor } = require(${JSON.stringify(sdk)});
      const exporter = {
        export(spans, done) {
          const nameOf = (id) => spans.find((span) => span.spanContext().spanId === id)?.name;
          const lines = spans.map((span) => nameOf(span.parentSpanContext?.spanId) + ' > ' + span.name + '\\n');
          require('fs').appendFileSync('spans', lines.join(''));
          done({ code: 0 });
        },
      };
      const processor = new BatchSpanProcessor(exporter, { scheduledDelayMillis: 3600000 });
      new NodeTracerProvider({ spanProcessors: [processor] }).register();`,
  });
  const worker = cluster.spawn({}, ['worker'], { NODE_OPTIONS: '--require ./tracing.cjs' });
  const id = await (await cluster.connect()).operator.start('made');
  expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);

  expect(await cluster.operator.getLogs(id)).toContainEqual(expect.objectContaining({ message: 'from the factory' }));
  await until(() => worker.output.includes('from the factory'));
  expect(await until(() => read(cluster, 'spans'))).toBe(
    'step only > partition only\njob made > step only\nundefined > job made\n',
  );
});

test('a runtime with job processes gives their events to its own listeners', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  const { events } = await cluster.join({ jobProcesses: 'all' });
  const seen: string[] = [];
  for (const name of ['jobStarted', 'stepStarted', 'stepEnded', 'jobEnded'] as const) {
    events.on(name, () => seen.push(name));
  }
  await cluster.operator.start('task');
  await until(() => seen.includes('jobEnded'));
  expect(seen).toEqual(['jobStarted', 'stepStarted', 'stepEnded', 'jobEnded']);
  expect(cluster.visits('task.work')).toMatchObject([{ parentPid: process.pid }]);
  await expect(cluster.connect({ jobProcesses: 'all', artifactFactory: () => undefined })).rejects.toMatchObject({
    code: 'INVALID_SETTING',
  });
});
