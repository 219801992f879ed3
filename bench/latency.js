// An empty job from start() to COMPLETED, in this checkout and in another that is built, side by side.
//   node bench/latency.js --against PATH [--jobs 1000]
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, median, printTable } from './support/report.js';
import { withWorker } from './support/worker-command.js';

const { values: options } = parseArgs({
  options: {
    against: { type: 'string' },
    jobs: { type: 'string', default: '1000' },
  },
});
if (!options.against) throw new Error('Give the path of the other checkout with --against.');
const jobs = countOption(options, 'jobs');
const jobsPerTurn = 10;
const checkouts = { ours: fileURLToPath(new URL('..', import.meta.url)), theirs: resolve(options.against) };

/** Each way to run jobs gives `work` a runtime that starts them. */
const ways = {
  'batchwright worker': (project, checkout, schema, work) =>
    withWorker(project, { checkout, schema, args: ['worker'] }, () => withRuntime(project, checkout, schema, work)),
  'createRuntime, one process': (project, checkout, schema, work) =>
    withRuntime(project, checkout, schema, (runtime) => runtime.start().then(() => work(runtime))),
};

async function withRuntime(project, checkout, schema, work) {
  const { createRuntime } = await import(pathToFileURL(join(checkout, 'dist/index.js')).href);
  const runtime = await createRuntime({ database: project.url, projectDir: project.dir, schema });
  try {
    return await work(runtime);
  } finally {
    await runtime.close();
  }
}

async function latency({ operator }) {
  const start = performance.now();
  const { batchStatus } = await operator.waitFor(await operator.start('empty'));
  if (batchStatus !== 'COMPLETED') throw new Error(`An execution ended ${batchStatus}.`);
  return performance.now() - start;
}

/** The two take short turns, so that a drift of the machine does not count against one. The first half only warms up. */
async function takeTurns(runtimes) {
  const times = { ours: [], theirs: [] };
  while (times.theirs.length < 2 * jobs) {
    for (const [side, runtime] of Object.entries(runtimes)) {
      for (let job = 0; job < jobsPerTurn; job++) times[side].push(await latency(runtime));
    }
  }
  return { ours: median(times.ours.slice(jobs)), theirs: median(times.theirs.slice(jobs)) };
}

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}\n`);
  const results = [];
  for (const [way, run] of Object.entries(ways)) {
    const side = (name, work) => run(project, checkouts[name], `${name}_${results.length}`, work);
    const medians = await side('ours', (ours) => side('theirs', (theirs) => takeTurns({ ours, theirs })));
    results.push({ way, ...medians });
  }
  printTable(
    results.map(({ way, ours, theirs }) => ({
      'Run by': way,
      'This checkout, p50': `${ours.toFixed(2)} ms`,
      'The other, p50': `${theirs.toFixed(2)} ms`,
    })),
  );
  for (const { way, ours, theirs } of results) checkTarget(`${way}, this checkout to the other`, ours / theirs, 1);
});
