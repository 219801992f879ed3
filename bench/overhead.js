// A one-step empty job from start() to COMPLETED, against a bare graphile-worker job from addJob() to its handler.
import { Logger, run } from 'graphile-worker';
import { createRuntime } from '../dist/index.js';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, median, printTable } from './support/report.js';

const concurrency = 10;
const rounds = 3;
const latencyJobs = 200;
const throughputJobs = 2000;

/** Each contender gives a function that queues one job and resolves when it is done. */
async function bareQueue({ url }) {
  const waiting = new Map();
  let next = 0;
  const runner = await run({
    connectionString: url,
    concurrency,
    maxPoolSize: concurrency + 2,
    noHandleSignals: true,
    logger: new Logger(() => () => {}),
    taskList: { empty() {} },
  });
  runner.events.on('job:complete', ({ job }) => waiting.get(job.payload.n)());
  async function runOne() {
    const n = next++;
    await Promise.all([new Promise((resolve) => waiting.set(n, resolve)), runner.addJob('empty', { n })]);
    waiting.delete(n);
  }
  return { runOne, close: () => runner.stop() };
}

async function batchwright({ url, dir }) {
  const runtime = await createRuntime({ database: url, projectDir: dir, concurrency });
  await runtime.start();
  async function runOne() {
    const { batchStatus } = await runtime.operator.waitFor(await runtime.operator.start('empty'));
    if (batchStatus !== 'COMPLETED') throw new Error(`An execution ended ${batchStatus}.`);
  }
  return { runOne, close: () => runtime.close() };
}

async function milliseconds(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The two share a notification channel, so only one is running at a time. */
async function measure(contender, project) {
  const { runOne, close } = await contender(project);
  const inTurn = async (count) => {
    const times = [];
    while (times.length < count) times.push(await milliseconds(runOne));
    return times;
  };
  await inTurn(latencyJobs);
  const latency = median(await inTurn(latencyJobs));
  const clients = 5 * concurrency;
  const total = await milliseconds(() =>
    Promise.all(Array.from({ length: clients }, () => inTurn(throughputJobs / clients))),
  );
  await close();
  return { latency, throughput: (1000 * throughputJobs) / total };
}

await BenchProject.use(async (project) => {
  console.log(await project.describe());
  const results = [[], []];
  for (let round = 0; round < rounds; round++) {
    for (const [at, contender] of [bareQueue, batchwright].entries())
      results[at].push(await measure(contender, project));
  }
  const [bare, ours] = results.map((all) => ({
    latency: median(all.map(({ latency }) => latency)),
    throughput: median(all.map(({ throughput }) => throughput)),
  }));
  const row = (job, { latency, throughput }) => ({
    job,
    'latency ms': latency.toFixed(2),
    'jobs/s': Math.round(throughput),
  });
  printTable([row('bare graphile-worker', bare), row('batchwright, one step', ours)]);
  checkTarget("latency, in bare jobs'", ours.latency / bare.latency, 3);
  checkTarget('bare jobs run for each of ours', bare.throughput / ours.throughput, 5);
});
