// Times whole `batchwright import` processes beside one plain `\copy` of the same CSV file.
//   node bench/import.js [--rows 1000000] [--runs 3]
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { Orders } from './support/orders.js';
import { checkTarget, countOption, median, printTable } from './support/report.js';

/** Below this, starting Node outweighs the work, and the target does not apply. */
const fullSize = 1_000_000;
const maxRatio = 1.6;

const { values: options } = parseArgs({
  options: { rows: { type: 'string', default: String(fullSize) }, runs: { type: 'string', default: '3' } },
});
const rows = countOption(options, 'rows');
const runs = countOption(options, 'runs');

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}; ${rows.toLocaleString('en')} rows, medians of ${runs}\n`);
  const orders = new Orders(project, rows);
  const file = await orders.readyFile();
  const importing = (...flags) => project.execute(['import', file, '--table', 'orders', ...flags]);
  const sides = {
    '\\copy': () => project.psql('-c', `\\copy orders from ${file} csv header`),
    import: () => importing(),
    'import --create': async () => {
      await project.sql('drop table orders');
      return importing('--create', '--key', 'id');
    },
  };

  // They take turns, so that a slow minute of the machine falls on all.
  const samples = new Map(Object.keys(sides).map((name) => [name, []]));
  for (let run = 1; run <= runs; run++) {
    for (const [name, load] of Object.entries(sides)) {
      samples.get(name).push(await orders.loadedBy(load));
      console.error(`${name}, run ${run}: ${samples.get(name).at(-1).seconds.toFixed(2)} s`);
    }
  }
  const secondsOf = (name) => median(samples.get(name).map(({ seconds }) => seconds));
  const ratioOf = (name) => secondsOf(name) / secondsOf('\\copy');
  printTable(
    [...samples].map(([name, each]) => ({
      Command: name,
      Seconds: secondsOf(name).toFixed(2),
      '× \\copy': ratioOf(name).toFixed(2),
      'Peak MB': Math.round(Math.max(...each.map(({ megabytes }) => megabytes))) || '',
    })),
  );
  console.log();
  if (rows >= fullSize) checkTarget('import, times \\copy', ratioOf('import'), maxRatio);
});
