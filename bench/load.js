// Times whole `batchwright start` processes that move rows between a CSV file and a table, beside psql in the same run.
//   node bench/load.js [--rows 1000000] [--runs 3] [--only chunks-1000,export]
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { Orders } from './support/orders.js';
import { checkTarget, countOption, median, printTable } from './support/report.js';

const cases = {
  'chunks-10': { job: 'load', chunk: 10, once: true },
  'chunks-100': { job: 'load', chunk: 100, once: true },
  'chunks-1000': { job: 'load', chunk: 1000, maxToFloor: 1.4, maxMegabytes: 150 },
  'chunks-10000': { job: 'load', chunk: 10_000, maxToCopy: 1.9, maxMegabytes: 150 },
  partitions: { job: 'load-partitioned', chunk: 1000 },
  export: { job: 'export', chunk: 1000 },
};
/** Below this, starting Node outweighs the work, and the targets do not apply. */
const fullSize = 1_000_000;

const { values: options } = parseArgs({
  options: {
    rows: { type: 'string', default: String(fullSize) },
    runs: { type: 'string', default: '3' },
    only: { type: 'string', default: Object.keys(cases).join() },
  },
});
const rows = countOption(options, 'rows');
const runs = countOption(options, 'runs');
const chosen = options.only.split(',');
if (!chosen.every((name) => name in cases)) throw new Error(`--only takes any of ${Object.keys(cases).join(',')}.`);

await BenchProject.use(async (project) => {
  console.log(`${rows.toLocaleString('en')} rows; ${await project.describe()}\n`);
  const orders = new Orders(project);
  await orders.generate(rows);
  // Fills the compile caches, as any run but a project's first finds them.
  await project.batchwright('validate');

  const results = [];
  for (const name of chosen) results.push({ name, ...cases[name], ...(await measure(project, orders, name)) });
  printTable(results.map(formatResult));
  console.log();
  if (rows >= fullSize) results.forEach(checkTargets);
});

/** The job and psql take turns, so that a slow minute of the machine falls on both. */
async function measure(project, orders, name) {
  const { job, chunk, once } = cases[name];
  if (job !== 'export') await orders.writeFloorScript('floor.sql', chunk);
  const samples = [];
  for (let run = 1; run <= (once ? 1 : runs); run++) {
    console.error(`${name}, run ${run}`);
    samples.push(await (job === 'export' ? timeExport : timeLoad)(project, orders, cases[name]));
  }
  const middle = (key) => median(samples.map((sample) => sample[key]));
  const megabytes = Math.max(...samples.map((sample) => sample.megabytes));
  return { seconds: middle('seconds'), floor: middle('floor'), copy: middle('copy'), megabytes };
}

async function timeLoad(project, orders, { job, chunk }) {
  const intoEmptyTable = async (load) => {
    await orders.empty();
    const result = await load();
    await orders.check();
    return result;
  };
  const copy = await intoEmptyTable(() => project.psql('-c', '\\copy orders from loaded.csv csv'));
  const floor = await intoEmptyTable(() => project.psql('-f', 'floor.sql'));
  const { seconds, megabytes } = await intoEmptyTable(() => project.startJob(job, { file: 'input.csv', chunk }));
  return { seconds, megabytes, floor: floor.seconds, copy: copy.seconds };
}

async function timeExport(project, orders, { job, chunk }) {
  await orders.empty();
  await project.sql('\\copy orders from loaded.csv csv', 'vacuum analyze orders', 'checkpoint');
  const copy = await project.psql('-c', '\\copy (select * from orders order by id) to by-psql.csv csv header');
  const { seconds, megabytes } = await project.startJob(job, { file: 'exported.csv', chunk });
  await project.sql('truncate orders', '\\copy orders from exported.csv csv header');
  await orders.check();
  return { seconds, megabytes, floor: NaN, copy: copy.seconds };
}

function formatResult({ name, seconds, floor, copy, megabytes }) {
  const figure = (value) => (Number.isNaN(value) ? '' : value.toFixed(2));
  return {
    Case: name,
    Seconds: figure(seconds),
    'Rows a second': Math.round(rows / seconds).toLocaleString('en'),
    'Floor (s)': figure(floor),
    '× floor': figure(seconds / floor),
    '\\copy (s)': figure(copy),
    '× \\copy': figure(seconds / copy),
    'Peak MB': Math.round(megabytes),
  };
}

function checkTargets({ name, seconds, floor, copy, megabytes, maxToFloor, maxToCopy, maxMegabytes }) {
  if (maxToFloor) checkTarget(`${name}, times the floor`, seconds / floor, maxToFloor);
  if (maxToCopy) checkTarget(`${name}, times one \\copy`, seconds / copy, maxToCopy);
  if (maxMegabytes) checkTarget(`${name}, peak MB`, megabytes, maxMegabytes);
}
