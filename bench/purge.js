// Purges many executions while jobs go on running, and shows that memory does not grow with their number.
// Usage: node bench/purge.js [--executions 1000000]
import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { createRuntime } from '../dist/index.js';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, median, printTable } from './support/report.js';

const { values } = parseArgs({ options: { executions: { type: 'string', default: '1000000' } } });
const executions = countOption(values, 'executions');
setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

/** Old executions, each with a step and a log line, and every tenth with a reject. */
function addHistory(project, count) {
  return project.sql(
    'set search_path = batchwright',
    `with instance as (
       insert into job_instance (job_name, job_xml_name) select 'old', 'old' from generate_series(1, ${count}) returning id
     ), execution as (
       insert into job_execution (instance_id, job_name, job_xml_name, parameters, batch_status, create_time, start_time, end_time)
       select id, 'old', 'old', '{}', 'COMPLETED', at, at, at from instance, lateral (select now() - interval '99d' + id * interval '1ms' as at) t
       returning id, end_time
     ), detail as (
       insert into execution_detail (execution_id, job_file, job_xml) select id, 'jobs/old.xml', '<job/>' from execution
     ), step as (
       insert into step_execution (execution_id, step_name, batch_status, end_time) select id, 's', 'COMPLETED', end_time from execution
     ), log as (
       insert into execution_log select id, 1, '{"message":"done"}' from execution
     )
     insert into rejected_record (execution_id, step_execution_id, chunk, kind, phase, error)
     select id, 0, 1, 'rejected', 'write', '{}' from execution where id % 10 = 0`,
    'vacuum analyze',
  );
}

async function milliseconds(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function runJob({ operator }) {
  const { batchStatus } = await operator.waitFor(await operator.start('empty'));
  if (batchStatus !== 'COMPLETED') throw new Error(`A job ended ${batchStatus} during the purge.`);
}

/** Runs jobs one after another for as long as the purge takes, and weighs the live heap between them. */
async function measure(project, runtime, count) {
  await addHistory(project, count);
  const scrape = await milliseconds(() => runtime.metrics());
  const jobs = [];
  let [heap, weighed, result] = [0, 0, undefined];
  const purging = milliseconds(async () => (result = await runtime.purge({ olderThan: '30d' })));
  let isOver = false;
  purging.catch(() => 'thrown below').then(() => (isOver = true));
  do {
    jobs.push(await milliseconds(() => runJob(runtime)));
    if (performance.now() - weighed < 1000) continue;
    collectGarbage();
    [heap, weighed] = [Math.max(heap, process.memoryUsage().heapUsed / 2 ** 20), performance.now()];
  } while (!isOver);
  const seconds = (await purging) / 1000;
  const left = await project.sql(`select count(*) from batchwright.job_execution where job_name = 'old'`);
  if (result.executions !== count || left !== '0') throw new Error(`Purged ${result.executions}, and left ${left}.`);
  return {
    executions: count,
    'purge, s': seconds.toFixed(1),
    'peak live heap, MB': heap.toFixed(1),
    'jobs run meanwhile': jobs.length,
    'median job, ms': median(jobs).toFixed(0),
    'slowest job, ms': jobs.reduce((a, b) => Math.max(a, b)).toFixed(0),
    'scrape before, ms': scrape.toFixed(0),
  };
}

await BenchProject.use(async (project) => {
  const options = { projectDir: project.dir, database: project.url, schema: 'batchwright', jobsDir: 'jobs' };
  const runtime = await createRuntime({ ...options, alerts: false, retention: false, logger: false });
  try {
    await runtime.start();
    const idle = [];
    for (let run = 0; run < 50; run++) idle.push(await milliseconds(() => runJob(runtime)));
    await runtime.metrics();
    const small = await measure(project, runtime, Math.ceil(executions / 10));
    const large = await measure(project, runtime, executions);
    console.log(`${await project.describe()}\nWith no purge, the median job takes ${median(idle).toFixed(0)} ms.\n`);
    printTable([small, large]);
    checkTarget('heap at ten times the executions', large['peak live heap, MB'] / small['peak live heap, MB'], 1.2);
  } finally {
    await runtime.close();
  }
});
