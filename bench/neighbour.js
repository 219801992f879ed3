// How late timers are and how quickly /healthz answers, on an idle server and beside a job that blocks its event loop.
//   node bench/neighbour.js [--seconds 20] [--checkout PATH]
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, countOption, printTable } from './support/report.js';
import { withWorker } from './support/worker-command.js';

const { values: options } = parseArgs({
  options: {
    seconds: { type: 'string', default: '20' },
    checkout: { type: 'string', default: fileURLToPath(new URL('..', import.meta.url)) },
  },
});
const milliseconds = countOption(options, 'seconds') * 1000;
const schema = 'neighbour';
const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil((values.length - 1) * share)];

const files = {
  'jobs/Spin.js': `export default class Spin {
    process() { for (const end = Date.now() + ${milliseconds}; Date.now() < end; ); }
  }`,
  'jobs/Probe.js': `import { appendFileSync } from 'node:fs';
  export default class Probe {
    timeout({ scheduledTime }) { appendFileSync('calls', JSON.stringify([+scheduledTime, Date.now() - scheduledTime]) + '\\n'); }
  }`,
  'jobs/spin.xml': '<job id="spin"><step id="spin"><batchlet ref="Spin"/></step></job>',
  'jobs/timers.xml': `<timers>
    <timer id="call" callback="Probe" every="250ms" missed="all" overlap="allow"/>
    <timer id="job" job="empty" every="250ms" missed="all" overlap="allow"/>
  </timers>`,
  calls: '',
};

/** Asks at a steady rate without waiting for answers, so that a stall counts for as many requests as it holds up. */
async function probe(url) {
  const from = Date.now();
  const answers = [];
  for (; Date.now() < from + milliseconds; await sleep(50)) {
    const start = performance.now();
    answers.push(
      fetch(`${url}/healthz`).then(async (response) => {
        await response.text();
        if (!response.ok) throw new Error(`/healthz answered ${response.status}.`);
        return performance.now() - start;
      }),
    );
  }
  return { from, until: from + milliseconds, health: await Promise.all(answers) };
}

async function figuresOf(project, { from, until, health }) {
  const within = (pairs) =>
    pairs.flatMap(([scheduled, late]) => (scheduled >= from && scheduled < until ? [late] : []));
  const parse = (text) =>
    text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  const lateness = async (time, source) =>
    parse(
      await project.sql(`select json_build_array(extract(epoch from scheduled_time) * 1000,
          extract(epoch from ${time} - scheduled_time) * 1000)
        from ${schema}.timer_occurrence o ${source} where o.timer_id = 'job' and ${time} is not null`),
    );
  const firstStep = `join ${schema}.step_execution s using (execution_id)`;
  return {
    '/healthz latency': health,
    'Timer fires': within(await lateness('fired_time', '')),
    'Callback is called': within(parse(readFileSync(project.path('calls'), 'utf8'))),
    "Timer's job begins its step": within(await lateness('s.start_time', firstStep)),
  };
}

await BenchProject.use(async (project) => {
  console.log(`${await project.describe()}\n`);
  for (const [name, text] of Object.entries(files)) writeFileSync(project.path(name), text);
  const server = { checkout: resolve(options.checkout), schema, args: ['serve', '--port', '0'] };
  const periods = await withWorker(project, server, async (url) => {
    await sleep(3000);
    const idle = await probe(url);
    const started = await fetch(`${url}/api/jobs/spin/executions`, { method: 'POST' });
    if (!started.ok) throw new Error(`The blocking job was refused: ${await started.text()}`);
    const blocked = await probe(url);
    await sleep(3000);
    return [idle, blocked];
  });
  const status = await project.sql(`select batch_status from ${schema}.job_execution where job_name = 'spin'`);
  if (status !== 'COMPLETED') throw new Error(`The blocking job ended ${status}.`);

  const [idle, blocked] = await Promise.all(periods.map((period) => figuresOf(project, period)));
  const summary = (values) => [0.5, 0.99].map((share) => percentile(values, share).toFixed(1)).join(' / ');
  printTable(
    Object.keys(idle).map((name) => ({
      'Milliseconds, p50 / p99': name,
      Idle: summary(idle[name]),
      'Beside a job that blocks': summary(blocked[name]),
      Samples: blocked[name].length,
    })),
  );
  // The first job after the block begins waits for a new process, so that row has no target.
  for (const name of ['/healthz latency', 'Timer fires', 'Callback is called']) {
    const limit = Math.max(100, Math.round(3 * percentile(idle[name], 0.99)));
    checkTarget(`${name}, p99 in ms beside the block`, percentile(blocked[name], 0.99), limit);
  }
});
