// Measures how late timers fire with few and with many stored, a burst of timers due together, and an idle worker.
//   node bench/timers.js [--stored 100000] [--burst 1000] [--seconds 10]
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { createRuntime } from '../dist/index.js';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, printTable } from './support/report.js';

const { values: options } = parseArgs({
  options: {
    stored: { type: 'string', default: '100000' },
    burst: { type: 'string', default: '1000' },
    seconds: { type: 'string', default: '10' },
  },
});
const [stored, burst, seconds] = ['stored', 'burst', 'seconds'].map((name) => countOption(options, name));
const probes = 10;
const now = () => performance.timeOrigin + performance.now();
const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}\n`);
  writeFileSync(project.path('jobs/tick.xml'), '<job id="tick"><step id="tick"><batchlet ref="tick"/></step></job>');
  const withWorker = async (schema, work) => {
    const artifactFactory = () => ({ process() {} });
    const runtime = await createRuntime({
      database: project.url,
      schema,
      jobsDir: project.path('jobs'),
      artifactFactory,
    });
    try {
      await runtime.start();
      return await work(runtime.timers);
    } finally {
      await runtime.close();
    }
  };

  const later = { id: 'later', schedule: { every: '365d', in: '1d' }, count: stored - probes, step: '1s' };
  await withWorker('many', (timers) => storeTimers(project, timers, later));
  await project.sql('checkpoint');
  // The two sizes take turns, so that a drift of the machine does not count against one.
  const lateness = { few: [], many: [] };
  for (const schema of ['few', 'many', 'many', 'few']) {
    lateness[schema].push(...(await withWorker(schema, measureLateness)));
  }
  const row = (count, values) => ({
    'Timers stored': count.toLocaleString('en'),
    Firings: values.length,
    'Lateness p50': `${percentile(values, 0.5).toFixed(1)} ms`,
    'Lateness p99': `${percentile(values, 0.99).toFixed(1)} ms`,
  });
  printTable([row(probes, lateness.few), row(stored, lateness.many)]);

  await withWorker('many', async (timers) => {
    const before = process.cpuUsage();
    await sleep(seconds * 1000);
    const { user, system } = process.cpuUsage(before);
    console.log(`\nAn idle worker used ${((user + system) / seconds / 10_000).toFixed(2)}% of a core.`);
    const { queued, completed } = await measureBurst(project, timers);
    console.log(`${burst} job timers due together: all fired in ${queued} s, and completed in ${completed} s.\n`);
  });
  for (const [name, share] of [
    ['p50', 0.5],
    ['p99', 0.99],
  ]) {
    checkTarget(`${name} lateness, many to few`, percentile(lateness.many, share) / percentile(lateness.few, share), 2);
  }
});

/** Creates one timer through the service, and copies its row until there are `count`, with timeouts `step` apart. */
async function storeTimers(project, timers, { id, schedule, count, step }) {
  await timers.create({ id, job: 'tick', schedule });
  await project.sql(
    `insert into many.timer (id, owner, definition, kind, target, has_deadline, accounted_until, next_timeout, due_time,
       paused, create_time, update_time)
     select id || n, owner, definition, kind, target, has_deadline, accounted_until, next_timeout + n * interval '${step}',
       due_time + n * interval '${step}', paused, create_time, update_time
     from many.timer, generate_series(2, ${count}) n where id = '${id}'`,
  );
}

/** Milliseconds from each scheduled time to the call of its observer. The first second only warms up. */
async function measureLateness(timers) {
  const lateness = [];
  const start = Date.now() + 1000;
  timers.observe('probe', ({ scheduledTime }) => scheduledTime > start + 1000 && lateness.push(now() - scheduledTime));
  for (let probe = 0; probe < probes; probe++) {
    const schedule = { every: '250ms', at: new Date(start + probe * 25) };
    await timers.create({ id: `probe-${probe}`, event: 'probe', schedule, missed: 'all', overlap: 'allow' });
  }
  await sleep(2000 + seconds * 500);
  for (let probe = 0; probe < probes; probe++) await timers.cancel(`probe-${probe}`);
  return lateness;
}

async function measureBurst(project, timers) {
  const at = new Date(Date.now() + 4000);
  await storeTimers(project, timers, { id: 'burst', schedule: { at }, count: burst, step: '0s' });
  if (Date.now() >= at) throw new Error('Creating the timers took longer than the time that was left for it.');
  await sleep(at - Date.now());
  const since = (column) => `round(extract(epoch from max(${column}) - '${at.toISOString()}'), 2)`;
  for (;;) {
    await sleep(500);
    const answer = await project.sql(
      `select count(end_time), count(distinct timer_id) filter (where batch_status = 'COMPLETED'),
         ${since('create_time')}, ${since('end_time')} from many.job_execution`,
    );
    const [ended, succeeded, queued, completed] = answer.split('|').map(Number);
    if (ended < burst) continue;
    if (ended !== burst || succeeded !== burst)
      throw new Error(`${ended} runs ended, and ${succeeded} timers completed.`);
    return { queued, completed };
  }
}
