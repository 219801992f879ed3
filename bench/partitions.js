// Times a CPU-bound chunk step with two partitions against one, as whole `batchwright start` processes.
//   node bench/partitions.js [--items 20000] [--runs 3]
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, median, printTable } from './support/report.js';

/** Below this, starting Node outweighs the work, and the target does not apply. */
const fullSize = 20_000;

const { values: options } = parseArgs({
  options: { items: { type: 'string', default: String(fullSize) }, runs: { type: 'string', default: '3' } },
});
const items = countOption(options, 'items');
const runs = countOption(options, 'runs');

await BenchProject.use(async (project) => {
  console.log(`${items.toLocaleString('en')} items; ${await project.describe()}\n`);
  await project.sql(
    `create table seeds (id integer primary key); insert into seeds select generate_series(1, ${items})`,
    'create table hashes (id integer, hash integer)',
  );
  await project.batchwright('validate');

  const times = { 1: [], 2: [] };
  const outputs = new Set();
  for (let run = 1; run <= runs; run++) {
    for (const partitions of [1, 2]) {
      await project.sql('truncate hashes');
      times[partitions].push((await project.startJob('hash', { partitions })).seconds);
      outputs.add(await project.sql('select count(*), count(distinct id), sum(hash) from hashes'));
    }
  }
  if (outputs.size > 1 || ![...outputs][0].startsWith(`${items}|${items}|`)) {
    throw new Error(`Wrong rows: count|distinct|checksum is ${[...outputs].join(' and ')}.`);
  }

  const ratioOf = (partitions) => median(times[partitions]) / median(times[1]);
  printTable(
    [1, 2].map((partitions) => ({
      Partitions: partitions,
      Seconds: median(times[partitions]).toFixed(2),
      '× one': ratioOf(partitions).toFixed(2),
    })),
  );
  console.log();
  if (items >= fullSize) checkTarget('two partitions, times one', ratioOf(2), 0.6);
});
