// Measures the time and the memory of loading a workbook, of exporting one, and of loading that again.
//   node bench/workbooks.js [--rows 1000000]
import { statSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, printTable } from './support/report.js';
import { writeSharedStringsWorkbook } from './support/shared-strings-workbook.js';

const maxMegabytes = 200;

const { values: options } = parseArgs({ options: { rows: { type: 'string', default: '1000000' } } });
const rows = countOption(options, 'rows');

await BenchProject.use(async (project) => {
  console.log(`${rows.toLocaleString('en')} rows; ${await project.describe()}\n`);
  await project.sql(
    'create table orders (id bigint primary key, customer text, product text, quantity int, amount numeric(12,2), placed date)',
  );
  await writeSharedStringsWorkbook(project.path('shared.xlsx'), rows);
  await project.batchwright('validate');

  const results = [];
  const measure = async (what, job, file) => {
    const { seconds, megabytes } = await project.startJob(job, { file });
    results.push({ what, seconds, megabytes, fileMegabytes: statSync(project.path(file)).size / 2 ** 20 });
  };
  const summary = () => project.sql('select count(distinct customer), sum(hashtext(orders::text)) from orders');
  await measure('Read, a distinct shared string in each row', 'load-workbook', 'shared.xlsx');
  const loaded = await summary();
  await measure('Write', 'export-workbook', 'written.xlsx');
  await project.sql('truncate orders');
  await measure('Read what was written', 'load-workbook', 'written.xlsx');
  const again = await summary();
  if (!loaded.startsWith(`${rows}|`) || again !== loaded) {
    throw new Error(`Wrong rows: count|checksum is ${loaded}, and then ${again}.`);
  }

  printTable(
    results.map(({ what, seconds, megabytes, fileMegabytes }) => ({
      Case: what,
      Seconds: seconds.toFixed(1),
      'Peak MB': megabytes.toFixed(0),
      'File MB': fileMegabytes.toFixed(0),
    })),
  );
  console.log();
  for (const { what, megabytes } of results) checkTarget(`${what}, peak MB`, megabytes, maxMegabytes);
});
