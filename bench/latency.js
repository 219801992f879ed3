// An empty job from start() to COMPLETED, in this checkout and in another that is built, side by side.
//   node bench/latency.js --against PATH [--jobs 300] [--rounds 5]
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, median, printTable } from './support/report.js';
import { withWorker } from './support/worker-command.js';

const { values: options } = parseArgs({
  options: {
    against: { type: 'string' },
    jobs: { type: 'string', default: '300' },
    rounds: { type: 'string', default: '5' },
  },
});
if (!options.against) throw new Error('Give the path of the other checkout with --against.');
const [jobs, rounds] = ['jobs', 'rounds'].map((name) => countOption(options, name));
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

/** Runs jobs one after another. The first half only warms up. */
async function latencies({ operator }) {
  const times = [];
  while (times.length < 2 * jobs) {
    const start = performance.now();
    const { batchStatus } = await operator.waitFor(await operator.start('empty'));
    if (batchStatus !== 'COMPLETED') throw new Error(`An execution ended ${batchStatus}.`);
    times.push(performance.now() - start);
  }
  return times.slice(jobs);
}

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}\n`);
  const results = [];
  for (const [way, run] of Object.entries(ways)) {
    const times = { ours: [], theirs: [] };
    for (let round = 0; round < rounds; round++) {
      // The two take turns at going first, so that a drift of the machine does not count against one.
      for (const side of round % 2 ? ['theirs', 'ours'] : ['ours', 'theirs']) {
        times[side].push(...(await run(project, checkouts[side], `${side}_${results.length}_${round}`, latencies)));
      }
    }
    results.push({ way, ours: median(times.ours), theirs: median(times.theirs) });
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
