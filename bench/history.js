// Measures the overview and the execution list over HTTP, with few and with many stored executions.
//   node bench/history.js [--stored 1000000] [--rounds 40]
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { createRuntime } from '../dist/index.js';
import { serve } from '../dist/server.js';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, median, printTable } from './support/report.js';

const { values: options } = parseArgs({
  options: { stored: { type: 'string', default: '1000000' }, rounds: { type: 'string', default: '40' } },
});
const [stored, rounds] = ['stored', 'rounds'].map((name) => countOption(options, name));
const few = 1000;
const warmUp = 5;
const jobs = Array.from({ length: 20 }, (_, index) => `job-${index}`);

// Each with the length of its answer, which is the same at both sizes.
const requests = [
  { path: '/api/overview', length: 5, listOf: (overview) => overview.failed },
  { path: '/api/executions', length: 50 },
  { path: '/api/executions?before=500', length: 50 },
  { path: '/api/executions?job=job-3&limit=20', length: 20 },
  { path: '/api/executions?job=retired', length: 10 },
  { path: '/api/executions?job=job-3&status=FAILED', length: 0 },
  { path: '/api/executions?status=FAILED&limit=20', length: 20 },
  { path: '/api/executions?status=FAILED,STOPPED&limit=20', length: 20 },
  { path: '/api/executions?status=FAILED&latest=true', length: 5 },
  { path: '/api/executions?status=STARTED', length: 0 },
  { path: '/api/executions?since=24h', length: 50 },
  { path: '/api/jobs', length: 20, listOf: (all) => all.filter((job) => job.lastExecution) },
];

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}\n`);
  for (const job of jobs) {
    writeFileSync(project.path(`jobs/${job}.xml`), `<job id="${job}"><step id="a"><batchlet ref="a"/></step></job>`);
  }
  const open = [];
  try {
    for (const [schema, count] of Object.entries({ few, many: stored })) {
      const artifactFactory = () => ({ process() {} });
      const settings = { database: project.url, schema, jobsDir: project.path('jobs'), artifactFactory };
      const runtime = await createRuntime(settings);
      open.push({ runtime, server: await serve(runtime, { port: 0, env: {} }) });
      for (const job of jobs) await runtime.timers.create({ id: job, job, schedule: { every: '40m' } });
      await storeHistory(project, schema, count);
    }
    await project.sql('vacuum analyze', 'checkpoint');
    report(await measure(open.map(({ server }) => server.url)));
  } finally {
    for (const { runtime, server } of open) await server.close().then(() => runtime.close());
  }
});

/**
 * One execution every two minutes up to now, each with two steps and a row in its timer's ledger. One in 50 failed and
 * was restarted. What is hard to find is among the oldest: five failures that still wait, and a job that no longer runs.
 */
function storeHistory(project, schema, count) {
  return project.sql(
    `set search_path = ${schema}`,
    // The rows are consistent as they are, and the triggers would announce each of them.
    'set session_replication_role = replica',
    `create temporary view history as
     select n, first, n <> first as is_restart, n % 50 = 0 and n < ${count} as restarted,
       case when n <= 10 then 'retired' else 'job-' || first % 20 end as job,
       case when n <= 5 or (n % 50 = 0 and n < ${count}) then 'FAILED' else 'COMPLETED' end as status,
       now() - (${count} - n + 1) * interval '2m' as time
     from generate_series(1, ${count}) n, lateral (select n - (n % 50 = 1 and n > 1)::int as first) instance`,
    `insert into job_instance (id, job_name, job_xml_name) select n, job, job from history where not is_restart`,
    `insert into job_execution (id, instance_id, job_name, job_xml_name, parameters, is_restart, restarted, batch_status,
       exit_status, create_time, start_time, end_time, last_updated_time, timer_id, started_by)
     select n, first, job, job, json_build_object('scheduledDate', time::date), is_restart, restarted, status,
       status, time, time, time + interval '1m', time + interval '1m', job, 'timer:' || job from history`,
    `insert into step_execution (execution_id, step_name, batch_status, exit_status, start_time, end_time, metrics)
     select n, step, status, status, time, time + interval '30s', '{"readCount": 1000, "writeCount": 1000}'
     from history, lateral (select unnest(array['load', 'report']) as step) steps`,
    `insert into timer_occurrence (timer_key, timer_id, scheduled_time, last_scheduled_time, count, scheduled_date, cause,
       outcome, state, attempts, fired_time, execution_id, instance_id)
     select key, job, time, time, 1, time::date, 'schedule', 'fired', 'done', 1, time, n, first
     from history join timer on timer.id = job where not is_restart order by n`,
  );
}

/** The two sizes take turns, so that a drift of the machine does not count against one. */
async function measure(urls) {
  const results = [];
  for (const request of requests) {
    const times = urls.map(() => []);
    for (let round = 0; round < warmUp + rounds; round++) {
      for (const size of round % 2 ? [0, 1] : [1, 0]) times[size].push(await timeOf(urls[size], request));
    }
    const [small, large] = times.map((all) => median(all.slice(warmUp)));
    results.push({ path: request.path, small, large });
  }
  return results;
}

async function timeOf(url, { path, length, listOf = (list) => list }) {
  const start = performance.now();
  const response = await fetch(url + path);
  const answer = await response.json();
  const milliseconds = performance.now() - start;
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${answer.detail}`);
  if (listOf(answer).length !== length)
    throw new Error(`${path} gave ${listOf(answer).length} entries, not ${length}.`);
  return milliseconds;
}

function report(results) {
  const heading = (count) => `${count.toLocaleString('en')} stored (ms)`;
  printTable(
    results.map(({ path, small, large }) => ({
      Request: path,
      [heading(few)]: small.toFixed(1),
      [heading(stored)]: large.toFixed(1),
      Ratio: (large / small).toFixed(2),
    })),
  );
  const worst = (prefix) =>
    Math.max(...results.filter(({ path }) => path.startsWith(prefix)).map(({ small, large }) => large / small));
  console.log();
  checkTarget('the overview, many against few', worst('/api/overview'), 2);
  checkTarget('the execution list with its worst filter, many against few', worst('/api/executions'), 2);
}
