// Times whole `batchwright start` processes that move rows between a CSV file and a table, each beside its baseline.
//   node bench/load.js [--rows 1000000] [--runs 3] [--only chunks-1000,export]
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { cases } from './support/load-cases.js';
import { Orders } from './support/orders.js';
import { checkMinimum, checkTarget, countOption, median, printTable } from './support/report.js';

/** Below this, starting Node outweighs the work, and the targets do not apply. */
const fullSize = 1_000_000;
const usualCases = Object.keys(cases).filter((name) => !cases[name].isOptional);

const { values: options } = parseArgs({
  options: {
    rows: { type: 'string', default: String(fullSize) },
    runs: { type: 'string', default: '3' },
    only: { type: 'string', default: usualCases.join() },
  },
});
const size = countOption(options, 'rows');
const runs = countOption(options, 'runs');
const chosen = options.only.split(',');
if (!chosen.every((name) => name in cases)) throw new Error(`--only takes any of ${Object.keys(cases).join(',')}.`);

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}; medians of ${runs}\n`);
  // Fills the compile caches, as any run but a project's first finds them.
  await project.batchwright('validate');

  const results = [];
  for (const name of chosen) {
    const { measure, share = 1 } = cases[name];
    const rows = Math.ceil(size * share);
    const figures = await measure(project, new Orders(project, rows), (sides) => compare(name, sides));
    results.push({ name, rows, ...cases[name], ...figures });
  }
  printTable(results.map(formatResult));
  console.log();
  for (const { name, note } of results) if (note) console.log(`${name}: ${note}\n`);
  if (size >= fullSize) results.forEach(checkTargets);
});

/** The job and its baseline take turns, so that a slow minute of the machine falls on both. */
async function compare(name, sides) {
  const samples = { job: [], baseline: [] };
  for (let run = 1; run <= runs; run++) {
    for (const side of ['baseline', 'job']) samples[side].push(await sides[side]());
    const [job, baseline] = [samples.job, samples.baseline].map((each) => each.at(-1).seconds.toFixed(2));
    console.error(`${name}, run ${run}: ${job} s beside ${baseline} s`);
  }
  return { ours: summarize(samples.job), theirs: summarize(samples.baseline) };
}

function summarize(samples) {
  return {
    seconds: median(samples.map(({ seconds }) => seconds)),
    megabytes: Math.max(...samples.map(({ megabytes }) => megabytes)),
  };
}

function formatResult({ name, rows, baseline, ours, theirs, minSpeedUp }) {
  const ratio = ours.seconds / theirs.seconds;
  return {
    Case: name,
    Rows: rows.toLocaleString('en'),
    Seconds: ours.seconds.toFixed(2),
    Baseline: baseline,
    'Its seconds': theirs.seconds.toFixed(2),
    '× baseline': minSpeedUp ? `1/${(1 / ratio).toFixed(1)}` : ratio.toFixed(2),
    'Peak MB': Math.round(ours.megabytes),
  };
}

function checkTargets({ name, ours, theirs, maxRatio, minSpeedUp, maxMegabytes, maxGrowth }) {
  if (maxRatio) checkTarget(`${name}, times the baseline`, ours.seconds / theirs.seconds, maxRatio);
  if (minSpeedUp) checkMinimum(`${name}, times as fast`, theirs.seconds / ours.seconds, minSpeedUp);
  if (maxMegabytes) checkTarget(`${name}, peak MB`, ours.megabytes, maxMegabytes);
  if (maxGrowth) checkTarget(`${name}, times the baseline's memory`, ours.megabytes / theirs.megabytes, maxGrowth);
}
