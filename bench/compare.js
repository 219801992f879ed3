// Whole `batchwright start` processes, in this checkout and in another that is built, side by side.
//   node bench/compare.js --against PATH [--only cold-start,chunks-10]
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { Orders } from './support/orders.js';
import { checkTarget, median, printTable } from './support/report.js';

const cases = {
  'cold-start': { job: 'empty', rounds: 41 },
  'chunks-10': { job: 'load', rounds: 5, rows: 50_000, chunk: 10 },
  'chunks-1000': { job: 'load', rounds: 5, rows: 1_000_000, chunk: 1000 },
  'typed-columns': { job: 'load-typed', rounds: 3, rows: 1_000_000, chunk: 1000 },
  export: { job: 'export', rounds: 3, rows: 1_000_000, chunk: 1000 },
};

const { values: options } = parseArgs({
  options: { against: { type: 'string' }, only: { type: 'string', default: Object.keys(cases).join() } },
});
if (!options.against) throw new Error('Give the path of the other checkout with --against.');
const chosen = options.only.split(',');
if (!chosen.every((name) => name in cases)) throw new Error(`--only takes any of ${Object.keys(cases).join(',')}.`);
const checkouts = { ours: fileURLToPath(new URL('..', import.meta.url)), theirs: resolve(options.against) };

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}\n`);
  // Makes each schema, and fills the compile caches.
  for (const [schema, checkout] of Object.entries(checkouts)) await project.startJob('empty', {}, { checkout, schema });

  const results = [];
  for (const name of chosen) results.push({ name, ...(await measure(project, cases[name])) });
  printTable(
    results.map(({ name, ours, theirs }) => ({
      Case: name,
      'This checkout': `${ours.toFixed(3)} s`,
      'The other': `${theirs.toFixed(3)} s`,
    })),
  );
  for (const { name, ours, theirs } of results) checkTarget(`${name}, this checkout to the other`, ours / theirs, 1);
});

/** The two take turns at going first, so that a drift of the machine does not count against one. */
async function measure(project, { rounds, ...work }) {
  const run = await runnerOf(project, work);
  const times = { ours: [], theirs: [] };
  for (let round = 0; round < rounds; round++) {
    for (const side of round % 2 === 0 ? ['ours', 'theirs'] : ['theirs', 'ours']) {
      times[side].push((await run({ checkout: checkouts[side], schema: side })).seconds);
    }
  }
  return { ours: median(times.ours), theirs: median(times.theirs) };
}

/** Makes a case's input. Gives a function that runs it in one checkout, and checks the rows. */
async function runnerOf(project, { job, rows, chunk }) {
  if (!rows) return (side) => project.startJob(job, {}, side);
  const orders = new Orders(project, rows);
  if (job !== 'export') {
    const file = await orders.rawFile();
    return (side) => orders.loadedBy(() => project.startJob(job, { file, chunk }, side));
  }
  const file = await orders.readyFile();
  await orders.loadedBy(() =>
    project.sql(`\\copy orders from ${file} csv header`, 'vacuum analyze orders', 'checkpoint'),
  );
  return async (side) => {
    const result = await project.startJob(job, { file: 'exported.csv', chunk }, side);
    await project.requireSameLines('exported.csv', file);
    return result;
  };
}
