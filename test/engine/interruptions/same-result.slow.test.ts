import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { JobExecution, JobOperator } from 'batchwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { testRuntime } from '../../support/runtime.js';
import { generatedJobs } from './generated-jobs.js';

const seeds = process.env.INTERRUPTION_SEEDS?.split(',').map(Number) ?? [1, 2, 3];
const jobCount = 12;
/** Two workers at a time, each replaced by the next of its list. Five losses in a row would have a job given up. */
const lanes = [
  ['handover', 'kill', 'shutdown', 'connection', 'handover'],
  ['shutdown', 'connection', 'kill', 'handover', 'shutdown'],
];

type Interruption = { kind?: string; after?: number };

/** Runs a worker until it has interrupted itself, or until `signal`. Gives the interruption that took place. */
async function work(setting: object, interruption: Interruption, signal: AbortSignal): Promise<string> {
  const script = fileURLToPath(new URL('worker.js', import.meta.url));
  const argument = JSON.stringify({ ...setting, ...interruption });
  const child = spawn(process.execPath, [script, argument], { stdio: ['ignore', 'pipe', 'inherit'] });
  let said = '';
  child.stdout.on('data', (text) => (said += text));
  const kill = () => child.kill('SIGKILL');
  signal.addEventListener('abort', kill);
  await once(child, 'close');
  signal.removeEventListener('abort', kill);
  return said;
}

async function lastOf(operator: JobOperator, id: number): Promise<JobExecution> {
  const execution = await operator.waitFor(id, { timeout: '2m' });
  return execution.resumedBy === null ? execution : lastOf(operator, execution.resumedBy);
}

async function resultOf(operator: JobOperator, table: string, execution: JobExecution) {
  const { jobName, batchStatus, exitStatus, instanceId, executionId } = execution;
  const rows = await query(`select concat_ws(' ', step, partition, value) as row from ${table} where instance = $1`, [
    instanceId,
  ]);
  const rejects = await operator.getRejects(executionId);
  const { steps } = execution.wholeRun ?? execution;
  return {
    jobName,
    batchStatus,
    exitStatus,
    steps: steps.map((step) => `${step.stepName} ${step.exitStatus} read ${step.metrics.readCount}`).sort(),
    rows: rows.map(({ row }) => row).sort(),
    rejects: rejects.map((each) => [each.stepName, each.partition, each.kind, each.phase, each.line].join(' ')).sort(),
    warnings: execution.warnings.map(({ stepName, message }) => `${stepName} ${message}`).sort(),
  };
}

test.each(seeds)(
  'generated jobs end the same with interruptions as without, from seed %i',
  { timeout: 300_000 },
  async (seed) => {
    const jobs = generatedJobs(seed, jobCount);
    const files = Object.fromEntries(Object.entries(jobs).map(([name, xml]) => [`jobs/${name}.xml`, xml]));
    const { operator, projectDir, schema } = await testRuntime({ files, artifacts: {}, start: false });
    const table = uniqueName();
    // Items have no key, so that one which is written twice shows.
    await query(`create table ${table} (instance int, step text, partition int, value text);
    create unique index on ${table} (instance, step, partition, value) where value !~ '^[0-9]+$'`);
    const setting = { table, options: { database: databaseUrl, projectDir, schema, concurrency: 4 } };

    async function runAll(plans: Interruption[][]) {
      const ended = new AbortController();
      const ids = await Promise.all(Object.keys(jobs).map((name) => operator.start(name)));
      const happened: string[] = [];
      const workers = plans.map(async (plan) => {
        for (const interruption of [...plan, {}]) {
          if (!ended.signal.aborted) happened.push(await work(setting, interruption, ended.signal));
        }
      });
      const executions = await Promise.all(ids.map((id) => lastOf(operator, id))).finally(() => ended.abort());
      await Promise.all(workers);
      const results = await Promise.all(executions.map((execution) => resultOf(operator, table, execution)));
      return { executions, results, happened };
    }

    const undisturbed = await runAll([[]]);
    const moments = fc.sample(fc.integer({ min: 20, max: 200 }), {
      seed,
      numRuns: lanes.flat().length,
      unbiased: true,
    });
    const disturbed = await runAll(lanes.map((kinds) => kinds.map((kind) => ({ kind, after: moments.pop() }))));

    const errors = disturbed.executions.map(({ jobName, error }) => `${jobName}: ${error?.message}`);
    expect(disturbed.results, errors.join('\n')).toEqual(undisturbed.results);
    expect(undisturbed.executions.filter(({ wholeRun }) => wholeRun)).toEqual([]);
    expect(disturbed.executions.filter(({ wholeRun }) => wholeRun).length).toBeGreaterThan(3);
    expect(disturbed.happened).toEqual(expect.arrayContaining(['handover', 'shutdown', 'kill', 'connection']));
    expect(new Set(undisturbed.results.map(({ batchStatus }) => batchStatus))).toEqual(
      new Set(['COMPLETED', 'FAILED']),
    );
  },
);
