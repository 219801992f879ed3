// Measures what a file timer costs with few and with many old files in its folder, and what it does to other timers.
//   node bench/arrivals.js [--files 100000] [--seconds 60]
import { mkdirSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { createRuntime } from '../dist/index.js';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, median, printTable } from './support/report.js';

const { values: options } = parseArgs({
  options: { files: { type: 'string', default: '100000' }, seconds: { type: 'string', default: '60' } },
});
const [many, seconds] = ['files', 'seconds'].map((name) => countOption(options, name));
/** A busy connection reports its statistics within this time. */
const statisticsDelay = 11_000;

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}\n`);
  const few = await measure(project, 'few', 100);
  const large = await measure(project, 'many', many);
  printTable(
    [few, large].map(({ count, rows, cpu, lateness, delay }) => ({
      'Old files': count.toLocaleString('en'),
      'Rows read or written': rows,
      'Share of a core': `${(cpu * 100).toFixed(1)}%`,
      "Another timer's lateness, p50": `${median(lateness).toFixed(0)} ms`,
      'At worst': `${Math.max(...lateness).toFixed(0)} ms`,
      'A new file fires after': `${(delay / 1000).toFixed(1)} s`,
    })),
  );
  console.log();
  checkTarget('Rows, many to few', large.rows / few.rows, 1.5);
  checkTarget("Another timer's median lateness, many to few", median(large.lateness) / median(few.lateness), 2);
});

async function measure(project, schema, count) {
  const folder = project.path(schema);
  mkdirSync(folder);
  for (let n = 0; n < count; n++) writeFileSync(`${folder}/orders-${n}.csv`, '');
  const runtime = await createRuntime({ database: project.url, schema, jobsDir: project.path('jobs') });
  const rowsSoFar = async () =>
    Number(
      await project.sql(
        `select sum(seq_tup_read + idx_tup_fetch + n_tup_ins + n_tup_upd + n_tup_del) from pg_stat_user_tables
         where schemaname = '${schema}' and relname in ('timer_file', 'timer_watch')`,
      ),
    );
  try {
    const { timers } = runtime;
    const arrived = new Promise((resolve) => timers.observe('arrived', resolve));
    await runtime.start();
    const schedule = { onFile: `${folder}/*.csv`, settle: '0s', existing: 'ignore' };
    await timers.create({ id: 'inbox', event: 'arrived', schedule });
    while ((await timers.history('inbox')).length === 0) await sleep(200);
    await sleep(statisticsDelay);

    const rowsBefore = await rowsSoFar();
    const cpuBefore = process.cpuUsage();
    await sleep(seconds * 1000);
    const { user, system } = process.cpuUsage(cpuBefore);
    const rows = (await rowsSoFar()) - rowsBefore;

    const lateness = [];
    timers.observe('probe', ({ scheduledTime }) => lateness.push(Date.now() - scheduledTime));
    await timers.create({ event: 'probe', schedule: { every: '100ms' }, missed: 'all', overlap: 'allow' });
    await sleep(seconds * 1000);

    const written = performance.now();
    writeFileSync(`${folder}/new.csv`, '');
    await arrived;
    return { count, rows, cpu: (user + system) / seconds / 1e6, lateness, delay: performance.now() - written };
  } finally {
    await runtime.close();
  }
}
